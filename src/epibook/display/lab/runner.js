/* global createAnswers */
/* exported createRunner */

// Solves away from the page, so that a hard run never freezes the controls.
// `ask` drops any question that is still waiting. `done` is told whether its answer is the last.
function createRunner(makeSolver, onBusy) {
  const PATIENCE = 600; // ms, after which a run is given up for a newer one
  const REHEARSALS = 12;

  function serve(answers, port) {
    port.onmessage = ({ data: [job, request] }) => {
      try {
        const answer = answers[job](request);
        const sets = [answer, answer?.accurate, answer?.check?.accurate];
        const curves = sets.flatMap((set) => (set?.columns ? [set.t, ...set.columns] : []));
        port.postMessage({ answer }, { transfer: curves.map((curve) => curve.buffer) });
      } catch (error) {
        port.postMessage({ error: String(error) });
      }
    };
  }

  let worker, running, waiting, timer;
  let practice; // the latest run, if it was quick
  const rounds = new Map(); // how often this worker has made each kind of run

  // Some hosts forbid workers. The page then does the work itself.
  function inPage() {
    const { port1, port2 } = new MessageChannel();
    serve(createAnswers(makeSolver()), port2);
    port1.onmessage = received;
    return port1;
  }

  function start() {
    rounds.clear();
    const source = `(${serve})((${createAnswers})((${makeSolver})()), self);`;
    try {
      worker = new Worker(URL.createObjectURL(new Blob([source], { type: "text/javascript" })));
      worker.onmessage = received;
      worker.onerror = (event) => {
        event.preventDefault();
        worker = inPage();
        if (running) worker.postMessage([running.job, running.request]);
      };
    } catch {
      worker = inPage();
    }
  }

  // A browser compiles code only after it has run for a while, so the first few runs of each kind
  // take ten times as long. They are made while the reader reaches for a slider.
  function tally({ derivative, method, accurate }) {
    const kind = [derivative, method, accurate].join();
    return rounds.set(kind, (rounds.get(kind) ?? 0) + 1).get(kind);
  }

  function rehearsal() {
    const round = practice ? tally(practice) : Infinity;
    return round > REHEARSALS ? null : { job: "rehearse", request: { request: practice, round } };
  }

  function next() {
    [running, waiting] = [waiting ?? rehearsal(), null];
    clearTimeout(timer);
    if (!running) return;
    worker.postMessage([running.job, running.request]);
    timer = setTimeout(() => {
      running.slow = true;
      if (running.job === "solve") onBusy();
      if (waiting) giveUp();
    }, PATIENCE);
  }

  function giveUp() {
    if (!worker.terminate) return;
    worker.onmessage = null;
    worker.terminate();
    start();
    next();
  }

  function received({ data }) {
    const { job, request, done, slow } = running;
    const last = !waiting;
    if (slow) practice = null;
    else if (job === "solve") practice = request;
    next();
    done?.(data, last);
  }

  start();
  return {
    ask(job, request, done) {
      waiting = { job, request, done };
      if (!running) next();
      else if (running.slow) giveUp();
    },
  };
}
