/* exported serve */

// The worker's message handler. It is sent there as source text, so it must be self-contained.
//
// A browser compiles code only once it has run for a while, so the first few runs of each kind are
// many times slower. If `rehearses` is true, the worker makes such warm-up runs while it is idle.
function serve(answers, port, rehearses) {
  const REHEARSALS = 40;
  const IDLE = 100; // ms to wait, so that no warm-up run comes between two moves of a slider
  const LONGEST = 1000; // ms; a slower run is not repeated, since a move may have to wait for it
  const BUDGET = 3000; // ms for all the rehearsals of one kind
  const tallies = new Map();
  let request, timer;

  function rehearse() {
    const kind = [request.derivative, request.method, request.accurate].join();
    const { rounds, spent } = tallies.get(kind) ?? { rounds: 0, spent: 0 };
    if (rounds >= REHEARSALS || spent > BUDGET) return;
    const start = performance.now();
    try {
      answers.rehearse(request, rounds + 1);
    } catch {
      return; // ignore a warm-up run's error: a real request will report it
    }
    tallies.set(kind, { rounds: rounds + 1, spent: spent + performance.now() - start });
    timer = setTimeout(rehearse);
  }

  function reply(answer) {
    const sets = [answer, answer.accurate, answer.check?.accurate];
    const curves = sets.flatMap((set) => (set?.columns ? [set.t, ...set.columns] : []));
    const handedOver = curves.map((curve) => curve.buffer);
    port.postMessage({ answer }, handedOver);
  }

  port.onmessage = ({ data: [job, given] }) => {
    clearTimeout(timer);
    const start = performance.now();
    try {
      reply(answers[job](given));
      if (job === "solve") request = given;
      if (performance.now() - start > LONGEST) request = null;
    } catch (error) {
      request = null;
      port.postMessage({ error: String(error) });
    }
    if (rehearses && request) timer = setTimeout(rehearse, IDLE);
  };
}
