// The form's controls, and the request that they describe.

export const element = (id) => document.getElementById(id);

const filled = (fields) => fields.filter(([, value]) => value !== "");

export const readingFields = () =>
  filled([...element("reading").querySelectorAll("[name]")].map((c) => [c.name, c.value]));

export function clearReadingFields() {
  for (const control of element("reading").querySelectorAll("[name]")) control.value = "";
}

export function showColumns({ columns, sheets }) {
  const numbers = columns.filter(({ type }) => type === "number");
  const x = columns.find(({ type }) => type === "date") ?? numbers[0] ?? columns[0];
  const y = numbers.find((column) => column !== x);
  fill("x", columns, x);
  fill("y", columns, y, "none: density of x");
  fill("x2", columns, null, "none");
  fill("weights", columns, null, "none");
  element("sheets").replaceChildren(...sheets.map((name) => new Option(name)));
}

export function clearColumns() {
  for (const id of ["x", "y", "x2", "weights", "sheets"]) element(id).replaceChildren();
}

// Keeps the user's choice if the column is still there.
function fill(id, columns, suggested, noneLabel) {
  const select = element(id);
  const chosen = select.options.length ? select.value : null;
  const options = columns.map(({ name }) => new Option(name, name));
  select.replaceChildren(...(noneLabel ? [new Option(noneLabel, "")] : []), ...options);
  const kept = [...select.options].some(({ value }) => value === chosen);
  select.value = kept ? chosen : (suggested?.name ?? "");
}

export function bandRequest(source) {
  const columns = [["x", "x"], ["x", "x2"], ["y", "y"], ["weights", "weights"]];
  const method = element("method").value;
  return {
    ...source,
    fields: [...filled(columns.map(([name, id]) => [name, element(id).value])), ...readingFields()],
    options: {
      // Shifting the exponent keeps 99.9% at exactly 0.999; dividing would not.
      level: Number(`${element("level").valueAsNumber}e-2`),
      ...(method === "simultaneous" ? { scope: method } : { method }),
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
