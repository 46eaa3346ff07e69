/* global createControls, createPlot, createRunner, notesOn, numberText, peakOf */
/* global readoutsOf, troubleWith */
/* exported startLab */

// Start once the page has loaded, since until then Sphinx's search empties any input named q.
function startLab(...given) {
  if (document.readyState === "loading")
    addEventListener("DOMContentLoaded", () => runLab(...given));
  else runLab(...given);
}

function runLab(root, data, makeSolver) {
  const SETTLED = 150; // ms without a move, after which a draft is replaced, or a run checked
  const part = (name) => root.querySelector(`.epibook-lab-${name}`);
  const action = (name) => root.querySelector(`[data-action=${name}]`);
  const views = new Map([...root.querySelectorAll("[data-view]")].map((e) => [e.dataset.view, e]));
  const keys = [...part("legend").children].map((item, k) => ({
    box: item.querySelector("input"),
    colour: item.querySelector("i").style.color.replace("inherit", "currentColor"),
    summary: item.querySelector("small"),
    name: data.curves[k].length <= 7 ? data.curves[k] : item.textContent.slice(0, 6) + "…",
  }));
  const controls = createControls(root, data, update);
  const plot = createPlot(part("plot"), data);
  const runner = createRunner(makeSolver, () => say(["Solving…"], "busy"));
  let shown, pinned, timer;
  const owed = new Set(); // actions that wait for a draft to be replaced
  let ignored = []; // what a link held that this lab cannot use

  // Skip unchanged text, which would force a layout and make a screen reader repeat it.
  function write(element, text) {
    if (element.textContent !== text) element.textContent = text;
  }

  function say(sentences, state) {
    write(part("status"), sentences.join(" "));
    root.dataset.state = state;
  }

  // Keep the element of an empty readout, since on a phone a change of height moves the sliders.
  function showReadouts(texts) {
    const places = part("readout").children;
    while (places.length < texts.length) part("readout").append(document.createElement("span"));
    [...places].forEach((place, k) => write(place, texts[k] ?? ""));
  }

  let wordsHeight = 0; // cached, since reading it at each move would force a layout
  new ResizeObserver(([{ contentRect }]) => (wordsHeight = contentRect.height)).observe(
    part("below"),
  );

  function refuse(control, text) {
    controls.mark(control);
    owed.clear();
    action("csv").disabled = action("pin").disabled = true;
    showReadouts([]);
    say([text], "refused");
  }

  function update({ dragged = false } = {}) {
    clearTimeout(timer);
    // During a drag, the text under the plot may not shrink, so that the page does not jump.
    part("below").style.minHeight = dragged ? `${wordsHeight}px` : "";
    action("link").href = link();
    const fault = controls.fault();
    if (fault) return refuse(fault.control, fault.text);
    const request = { ...controls.request(), accurate: views.get("accurate").checked, dragged };
    const changes = controls.changes();
    if (root.dataset.state === "done") root.dataset.state = "drawn";
    runner.ask("solve", request, ({ answer: run, error }, last) => {
      if (controls.fault()) return;
      if (error) return refuse(null, `The solver failed: ${error}`);
      controls.showStart(run.start);
      if (run.badStart >= 0) {
        const control = controls.initial[run.badStart];
        const value = numberText(run.start[run.badStart]);
        return refuse(control, `${control.label} is ${value}, and must be 0 or more.`);
      }
      shown = { request, run, changes };
      controls.mark(null);
      action("csv").disabled = action("pin").disabled = false;
      const unchecked = request.method !== "adaptive" && !run.check;
      const sequel = run.draft ? update : unchecked ? check : null;
      show(last && !sequel ? "done" : "drawn");
      if (last && sequel) timer = setTimeout(sequel, SETTLED);
      if (run.draft) return;
      for (const act of owed) act();
      owed.clear();
    });
  }

  function check() {
    const { run } = shown;
    runner.ask("check", null, ({ answer }, last) => {
      if (!last || controls.fault()) return;
      run.check = answer;
      show("done");
    });
  }

  function draw() {
    const { request, run } = shown;
    const sets = { pinned: pinned?.run, accurate: run.check?.accurate, current: run };
    const lines = Object.entries(sets).flatMap(([kind, set]) =>
      keys.flatMap(({ box, colour, name }, k) =>
        set && box.checked ? [{ t: set.t, y: set.columns[k], colour, kind, name }] : [],
      ),
    );
    const t_end = Math.max(request.t_end, pinned?.request.t_end ?? 0);
    const { flags } = troubleWith(request, run, data);
    plot.draw({ lines, flags, t_end, log: views.get("log").checked });
  }

  function summaryOf(t, y) {
    const top = peakOf(y);
    const end = `ends at ${numberText(y[y.length - 1], 3)}`;
    const peaks = top > 0 && y[top] - y[y.length - 1] > 1e-6 * Math.abs(y[top]);
    return peaks ? `peak ${numberText(y[top], 3)} at t = ${numberText(t[top], 3)}` : end;
  }

  function describePin() {
    const [then, now] = [pinned, shown].map(({ changes }) => new Map(changes));
    const own = (name) => data.controls.find((control) => control.name === name);
    const differences = [...new Set([...then.keys(), ...now.keys()])]
      .filter((name) => then.get(name) !== now.get(name))
      .map(
        (name) =>
          `${own(name).label} = ${then.get(name) ?? (own(name).follows || own(name).value)}`,
      );
    return `Faint lines: the pinned run${differences.length ? `, with ${differences.join(", ")}` : ""}.`;
  }

  function show(state) {
    const { request, run } = shown;
    showReadouts(readoutsOf(run, data));
    keys.forEach(({ box, summary }, k) => {
      write(summary, box.checked && !run.stopped ? summaryOf(run.t, run.columns[k]) : "");
    });
    const notes = notesOn(request, run, data);
    if (run.check?.accurate) notes.unshift("Dashed lines: the accurate solution.");
    if (pinned) notes.unshift(describePin());
    write(part("notes"), notes.join(" "));
    views.get("accurate").disabled = request.method === "adaptive";
    const unused = ignored.map(([name, value]) => `${name}=${value}`).join(", ");
    const remark = unused ? [`The link has settings that this lab cannot use: ${unused}.`] : [];
    say([...remark, ...troubleWith(request, run, data).sentences], state);
    draw();
  }

  function csv() {
    const { t, columns } = shown.run;
    const wanted = data.compartments.map((name) => columns[data.curves.indexOf(name)]);
    const rows = Array.from(t, (time, k) => [time, ...wanted.map((column) => column[k])]);
    // A compartment's name is a word, so a spreadsheet cannot take it for a formula.
    const text = [["t", ...data.compartments], ...rows].map((row) => `${row.join(",")}\n`);
    const href = URL.createObjectURL(new Blob(text, { type: "text/csv" }));
    const download = `${data.file.replace(/[^\p{L}\p{N}_-]+/gu, "-")}.csv`;
    Object.assign(document.createElement("a"), { href, download }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
  }

  // The settings go after the #, where no server sees them. View options are called view.NAME,
  // which cannot clash with a name in a model.
  function link() {
    const pairs = controls.changes();
    for (const [name, box] of views) {
      if (box.checked !== box.defaultChecked) pairs.push([`view.${name}`, Number(box.checked)]);
    }
    if (keys.some(({ box }) => box.checked !== box.defaultChecked)) {
      pairs.push(["view.curves", keys.map(({ box }) => Number(box.checked)).join("")]);
    }
    const settings = String(new URLSearchParams(pairs));
    return `${location.href.split("#")[0]}#${data.anchor}${settings && "&"}${settings}`;
  }

  function reset() {
    controls.reset();
    for (const box of root.querySelectorAll("[type=checkbox]")) box.checked = box.defaultChecked;
    plot.forget();
    owed.clear();
    ignored = [];
  }

  function followLink() {
    const [[anchor] = [], ...pairs] = new URLSearchParams(location.hash.slice(1));
    if (anchor !== data.anchor) return false;
    reset();
    const others = pairs.filter(([name, value]) => {
      const boxes =
        name === "view.curves" ? keys.map(({ box }) => box) : [views.get(name.slice(5))];
      if (!name.startsWith("view.") || !boxes[0]) return true;
      boxes.forEach((box, k) => (box.checked = value[k] === "1"));
      return false;
    });
    ignored = controls.restore(others);
    root.scrollIntoView({ block: "center" });
    return true;
  }

  function pin(run) {
    pinned = run;
    action("unpin").hidden = !run;
    if (shown && root.dataset.state !== "refused") show(root.dataset.state);
  }

  const onWholeRun = (act) => () => (shown?.run.draft ? owed.add(act) : act());
  const actions = {
    pin: onWholeRun(() => pin(shown)),
    unpin() {
      pin(null);
      action("pin").focus();
    },
    reset() {
      reset();
      pin(null);
      if (location.hash.startsWith(`#${data.anchor}&`)) history.replaceState(null, "", link());
      update();
    },
    csv: onWholeRun(csv),
    async link(event) {
      event.preventDefault();
      history.replaceState(null, "", link());
      const copied = await navigator.clipboard?.writeText(link()).then(
        () => true,
        () => false,
      );
      part("notes").prepend(copied ? "The link is copied. " : "The link is in the address bar. ");
    },
  };
  for (const [name, act] of Object.entries(actions)) action(name).addEventListener("click", act);
  for (const button of root.querySelectorAll("[data-example]")) {
    button.addEventListener("click", () => {
      controls.restore(data.examples[button.dataset.example]);
      update();
    });
  }
  for (const box of root.querySelectorAll("[type=checkbox]")) {
    box.addEventListener("change", () => {
      plot.forget();
      update();
    });
  }
  // Hide the link in a notebook, whose address cannot restore an output's settings.
  action("link").hidden = Boolean(root.closest(".jp-OutputArea, .output_area, #output-area"));
  addEventListener("hashchange", () => root.isConnected && followLink() && update());
  // Fade the bottom of the controls while there are more below, since scroll bars may be hidden.
  const panel = part("controls");
  const hint = () =>
    panel.toggleAttribute(
      "data-more",
      panel.scrollTop + panel.clientHeight < panel.scrollHeight - 4,
    );
  for (const event of ["scroll", "toggle", "change"]) panel.addEventListener(event, hint, true);
  new ResizeObserver(hint).observe(panel);

  reset();
  part("still").hidden = true;
  part("live").hidden = false;
  // The page above may still be growing, as its formulas and pictures arrive.
  if (followLink()) addEventListener("load", () => root.scrollIntoView({ block: "center" }));
  update();
}
