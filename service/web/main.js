// What each action on the page does.

import { call, listColumns, runJob } from "./api.js";
import * as form from "./form.js";
import { copyCurl, download, plotPath, showPlot, showResult, summary } from "./result.js";

const { element } = form;
// The problems that an option under "How to read the file" can settle.
const READING_PROBLEMS = /^(ambiguous_|ragged_row|wrong_encoding|unknown_sheet)/;

let source = null; // { file, example }: the chosen file, and its address if it is an example
let shown = null; // { request, job, naive, overlaid }: the result on the page
let running = new AbortController();
let retryWithKey = null;

const say = (text) => (element("status").textContent = text);

// One piece of work at a time: a new one stops the last, whose results would be stale.
async function perform(work) {
  running.abort();
  const { signal } = (running = new AbortController());
  retryWithKey = null;
  element("error").textContent = "";
  element("progress").removeAttribute("value");
  element("working").hidden = false;
  try {
    await work(signal);
  } catch (error) {
    if (signal.aborted) return;
    if (error.status === 401) retryWithKey = work;
    showError(error);
  } finally {
    if (signal === running.signal) element("working").hidden = true;
  }
}

function showError(error) {
  say("");
  const unreachable = error instanceof TypeError;
  element("error").textContent = unreachable ? `The request failed: ${error.message}` : error.message;
  if (READING_PROBLEMS.test(error.code)) element("reading").open = true;
  if (error.status === 401) {
    element("error").textContent = "This service needs a valid API key. Type it and press Enter.";
    element("access").open = true;
    element("key").focus();
  } else {
    element("error").scrollIntoView({ block: "nearest" });
  }
}

function showProgress(job) {
  say(job.status === "queued" ? "Waiting for a worker…" : "Computing…");
  element("progress").value = job.progress;
}

async function choose(file, signal, { example = null, credit = "", answers = {} } = {}) {
  source = { file, example };
  element("file-name").textContent = file.name;
  element("credit").textContent = credit;
  element("band").disabled = true;
  form.clearReadingFields();
  form.startAfresh(answers);
  await readColumns(signal);
}

async function readColumns(signal) {
  element("result").hidden = true;
  say("Reading the file…");
  form.showColumns(await listColumns(source.file, form.readingFields(), signal));
  element("band").disabled = false;
  say("Choose the columns and check the answers, then compute the band.");
}

async function compute(signal) {
  const request = form.bandRequest(source);
  element("result").hidden = true;
  say("Uploading…");
  const job = await runJob(request, showProgress, signal);
  say("Drawing…");
  shown = { request, job, naive: null, overlaid: false };
  await showResult(shown, signal);
  say(summary(job));
  element("plot").scrollIntoView({ block: "nearest" });
}

async function overlayNaive(signal) {
  const wanted = element("naive").checked;
  try {
    if (wanted && !shown.naive) {
      const plain = { method: "naive", scope: "pointwise", smoothing_factor: null };
      const request = { ...shown.request, options: { ...shown.request.options, ...plain } };
      shown.naive = await runJob(request, showProgress, signal);
    }
    await showPlot({ ...shown, overlaid: wanted }, signal);
    shown.overlaid = wanted;
    say(summary(shown.job));
  } finally {
    // Unless a newer click has taken over, the box must say what the plot shows.
    if (signal === running.signal) element("naive").checked = shown.overlaid;
  }
}

function on(id, event, action) {
  element(id).addEventListener(event, action);
}

form.startAfresh({});
on("file", "change", ({ target }) => {
  const [file] = target.files;
  // Emptied, so that choosing the same file again after mending it is a change too.
  target.value = "";
  if (file) perform((signal) => choose(file, signal));
});
for (const button of document.querySelectorAll("[data-example]")) {
  const { example: name, credit, answers = "{}" } = button.dataset;
  const example = `static/examples/${name}`;
  button.addEventListener("click", () =>
    perform(async (signal) => {
      const file = new File([await (await call(example, { signal })).blob()], name);
      await choose(file, signal, { example, credit, answers: JSON.parse(answers) });
      await compute(signal);
    }),
  );
}
for (const type of ["dragover", "dragleave", "drop"]) {
  document.addEventListener(type, (event) => {
    if (!event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    document.body.classList.toggle("dragging", type === "dragover");
    const [file] = event.dataTransfer.files;
    if (type === "drop" && file) perform((signal) => choose(file, signal));
  });
}

on("reading", "change", () => source && perform(readColumns));
on("band", "change", ({ target }) => form.answer(target));
on("form", "submit", (event) => {
  event.preventDefault();
  perform(compute);
});
on("key", "keydown", (event) => {
  if (event.key !== "Enter") return;
  event.preventDefault();
  if (retryWithKey) perform(retryWithKey);
});
on("key", "change", () => retryWithKey && perform(retryWithKey));
on("cancel", "click", () => {
  running.abort();
  say("Cancelled.");
  element("compute").focus();
});
on("naive", "change", () => perform(overlayNaive));
on("download-csv", "click", () =>
  download(`v1/jobs/${shown.job.id}/result.csv`, "band.csv").catch(showError),
);
on("download-png", "click", () => download(plotPath(shown, "png"), "band.png").catch(showError));
on("copy", "click", () => copyCurl().then(() => say("Copied the curl command."), showError));
