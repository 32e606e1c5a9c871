// The form's controls, and the request that they describe.

import { QUESTIONS } from "./questions.js";

export const element = (id) => document.getElementById(id);

const filled = (fields) => fields.filter(([, value]) => value !== "");

export const readingFields = () =>
  filled([...element("reading").querySelectorAll("[name]")].map((c) => [c.name, c.value]));

export function clearReadingFields() {
  for (const control of element("reading").querySelectorAll("[name]")) control.value = "";
}

let columns = [];
let chosen = {}; // what the user has answered, which no suggestion overrides
let answers = {}; // of every question that is being asked

export function startAfresh(given) {
  chosen = given;
  showColumns({ columns: [], sheets: [] });
}

export function showColumns(file) {
  columns = file.columns;
  element("sheets").replaceChildren(...file.sheets.map((name) => new Option(name)));
  ask();
}

export function answer({ id, value }) {
  if (!(id in QUESTIONS)) return;
  chosen[id] = value;
  ask();
}

function ask() {
  answers = {};
  const file = { columns, column: (name) => columns.find((column) => column.name === name) };
  for (const [id, { when, choices, suggest }] of Object.entries(QUESTIONS)) {
    const control = element(id);
    const asked = columns.length > 0 && (!when || Boolean(when(answers, file)));
    control.closest("label").hidden = control.disabled = !asked;
    if (!asked) continue;
    if (choices) {
      const options = choices(answers, file).map(([value, text]) => new Option(text, value));
      control.replaceChildren(...options);
    }
    const offered = control.options ? [...control.options].map(({ value }) => value) : null;
    const wanted = [chosen[id], suggest?.(answers, file), offered?.[0] ?? control.defaultValue];
    const possible = (value) => value != null && (offered?.includes(value) ?? true);
    answers[id] = control.value = wanted.find(possible) ?? "";
  }
}

// Shifting the exponent keeps 99.9% at exactly 0.999; dividing would not.
const share = (id) => Number(`${element(id).valueAsNumber}e-2`);

export function bandRequest(source) {
  const roles = ["y", "weights", "cluster", "time", "trials", "exposure", "compare"];
  const named = [["x", answers.x], ["x", answers.x2], ...roles.map((id) => [id, answers[id]])];
  const { outcome, dependence, baseline, centre, method, axis, weight_type } = answers;
  return {
    ...source,
    fields: [...named.filter(([, name]) => name), ...readingFields()],
    // What is undefined is not sent.
    options: {
      level: share("level"),
      ...(method === "simultaneous" ? { scope: method } : { method }),
      outcome,
      dependence: dependence === "auto" ? undefined : dependence,
      baseline,
      derivative: Number(answers.derivative) || undefined,
      quantile: { median: 0.5, percentile: share("percentile") }[centre],
      x_scale: axis === "log" ? axis : undefined,
      period: axis === "periodic" ? element("period").valueAsNumber : undefined,
      weight_type,
      ...otherOptions(),
    },
  };
}

function otherOptions() {
  const text = element("options").value.trim() || "{}";
  try {
    if (text.startsWith("{")) return JSON.parse(text);
  } catch {
    // Reported below, in words that say what to type.
  }
  throw new Error('The other options must be a JSON object, such as {"bandwidth": "cv"}.');
}
