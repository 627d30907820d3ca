use deltacert_spec::smt2::*;
use deltacert::search::*;
fn main() { deltacert_spec::limits::with_deep_stack(|| {
 let a: Vec<String> = std::env::args().collect();
 let flag = |n: &str| a.iter().position(|x| x == n).map(|i| a[i+1].clone());
 let source = std::fs::read(&a[2]).unwrap();
 let text = deltacert_spec::text::decode(&source).unwrap();
 let delta = deltacert_spec::number::parse(&flag("--precision").unwrap_or("0.001".into())).unwrap();
 let monitor = Monitor::default();
 let deadline = flag("--timeout").map(|t| std::time::Instant::now() + std::time::Duration::from_secs_f64(t.parse().unwrap()));
 let mut w = deltacert_certs::Writer::new(std::io::BufWriter::new(std::fs::File::create(flag("--cert").unwrap_or("/tmp/x.cert".into())).unwrap()), &deltacert_certs::Subject{language: deltacert_certs::Language::Smt2, source}).unwrap();
 let (mut p, mut s) = (Parser::default(), Script::default());
 let fail = |e| -> ! { eprintln!("{e}"); std::process::exit(2) };
 while let Some(c) = p.next(&text).unwrap_or_else(|e| fail(e)) { match s.execute(&c).unwrap_or_else(|e| fail(e)) {
  Command::CheckSat(problem) => { let r = decide(&problem, Settings{delta:&delta, deadline, seed:0, witness_search:true, prefer_exact:false, pool:None, monitor:&monitor});
   eprintln!("boxes {:?} conflicts {:?} closed {}", monitor.boxes, monitor.conflicts, monitor.closed_share());
   match r { Ok(mut proof) => { println!("{}", if proof.witness.is_some() {"delta-sat"} else {"unsat"}); proof.write(&mut w).unwrap(); }
    Err(e) => { eprintln!("{e}"); std::process::exit(3) } } }
  Command::Exit => break, _ => {} } }
 w.finish().unwrap();
})}
