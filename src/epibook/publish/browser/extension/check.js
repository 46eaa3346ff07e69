// A student's check, as `epibook assignments check` makes it: every cell from the top, in a new
// kernel in which epibook is switched off. The notebook and its own kernel are left as they are.
const CELL_TIMEOUT_SECONDS = 120; // marking allows 30, and a browser is up to four times as slow
const UNFINISHED =
  "Not finished: this step, or one that it needs, still raises NotImplementedError.";
const MARKING_SETUP = `\
get_ipython().extension_manager.load_extension("epibook.classroom.grading.in_kernel")
__import__("os").chdir(__import__("tempfile").mkdtemp())`;

const isTest = ({ metadata }) => metadata.nbgrader?.grade && !metadata.nbgrader.solution;
const isGiven = ({ metadata }) => metadata.nbgrader?.locked;
const sourceOf = (cell) => [cell.source].flat().join("");

export const hasTests = (notebook) => notebook.cells.some(isTest);

// Run code, and return its error in words, or "" if it had none.
async function runCell(kernel, code) {
  const request = kernel.requestExecute({ code, stop_on_error: false, allow_stdin: false });
  let timer;
  const timeout = new Promise((_, reject) => {
    const message = `A cell ran for over ${CELL_TIMEOUT_SECONDS} seconds: ${code.split("\n")[0]}`;
    timer = setTimeout(reject, CELL_TIMEOUT_SECONDS * 1000, new Error(message));
  });
  const reply = Promise.race([request.done, timeout]);
  const { content } = await reply.finally(() => clearTimeout(timer));
  if (content.status === "ok") return "";
  const kind = /(\w+)'>$/.exec(content.ename)?.[1] ?? content.ename;
  if (kind === "NotImplementedError") return UNFINISHED;
  return kind === "AssertionError" && content.evalue
    ? content.evalue
    : `${kind}: ${content.evalue}`;
}

// Run the cells in order. Each test cell ends a step, whose `hint` is "" if it passed.
async function runSteps(kernel, cells) {
  const [steps, failedCells] = [[], []];
  let [answerError, optional] = ["", false];
  for (const cell of cells) {
    optional ||= cell.metadata.optional === true;
    if (cell.cell_type !== "code" || !sourceOf(cell).trim()) continue;
    const hint = await runCell(kernel, sourceOf(cell));
    if (isTest(cell)) {
      // A NameError here usually means that the answer's cell failed, so report that error.
      const cause = hint.startsWith("NameError") && answerError ? answerError : hint;
      const title = cell.metadata.step || cell.metadata.nbgrader.grade_id;
      if (!optional || cause !== UNFINISHED) steps.push({ title, hint: cause, optional });
      [answerError, optional] = ["", false];
    } else if (hint && !isGiven(cell)) {
      answerError ||= hint;
      const isAllowed = !cell.metadata.nbgrader && hint.includes("switched off in marking");
      if (hint !== UNFINISHED && !optional && !isAllowed) failedCells.push([cell, hint]);
    }
  }
  return { steps, failedCells };
}

// Check a notebook, and return the lines of the report.
export async function check(kernels, notebook) {
  const kernel = await kernels.startNew({ name: "python" });
  let result;
  try {
    await kernel.info;
    await runCell(kernel, MARKING_SETUP);
    result = await runSteps(kernel, notebook.cells);
  } finally {
    await kernel.shutdown();
  }
  const { steps, failedCells } = result;
  const marked = steps.filter((step) => !step.optional);
  const passes = marked.filter((step) => !step.hint).length;
  const lines = [`${passes} of ${marked.length} steps pass. Marking adds hidden tests.`];
  for (const { title, hint } of steps) lines.push(hint ? `FAIL ${title}: ${hint}` : `ok ${title}`);
  for (const [cell, hint] of failedCells) {
    if (steps.some((step) => step.hint === hint)) continue; // a step has reported it
    lines.push(`The cell that begins “${sourceOf(cell).trim().split("\n")[0]}” failed. ${hint}`);
  }
  const present = notebook.cells.map((cell) => cell.metadata.nbgrader?.grade_id);
  for (const test of notebook.metadata.epibook?.tests ?? []) {
    if (!present.includes(test)) lines.push(`The test cell ${test} is missing.`);
  }
  const written = notebook.cells.filter(
    ({ metadata: m }) => m.nbgrader?.grade && m.nbgrader.solution,
  );
  if (written.some((cell) => !sourceOf(cell).replace("YOUR ANSWER HERE", "").trim())) {
    lines.push("Reminder: the cell for your written answer is still empty.");
  }
  return lines;
}
