// The questions about the data, by the id of their control. Each may depend on those before it.
//
// `when` says whether it is asked; `choices` lists its [value, text] where the file decides them;
// `suggest` gives the answer that the file points to. All three get the answers so far, and the file.

// A name with one of these words, such as "Patient ID" or "patientId", hints at a column's part.
const HINTS = {
  cluster: "id|subject|person|patient|participant|user|site|school|clinic|firm|animal",
  compare: "group|arm|treatment|treated|variant|condition",
  trials: "trials|attempts|visitors|tested|n",
  exposure: "exposure|population|person years|at risk",
  time: "time|year|month|week|day",
  count: "counts?|cases|events|visits|deaths|admissions|errors",
};
// With fewer values than this, a column holds kinds rather than subjects.
const FEWEST_SUBJECTS = 10;

function hints(part, { name }) {
  const words = name.replace(/([a-z])([A-Z])/g, "$1 $2").replace(/[^\p{L}\p{N}]+/gu, " ");
  return new RegExp(`(^| )(${HINTS[part]})( |$)`, "i").test(words);
}

const isNumber = ({ type }) => type === "number";
const isDate = ({ type }) => type === "date";
const isTime = (column) => column && (isDate(column) || hints("time", column));
const isSubject = (column) =>
  column.repeats && column.distinct >= FEWEST_SUBJECTS && hints("cluster", column);
const isPlain = (column) =>
  !["cluster", "compare", "trials", "exposure"].some((part) => hints(part, column));
const others = ({ x, y }, { columns }) => columns.filter(({ name }) => name !== x && name !== y);
const clocks = (answers, file) => others(answers, file).filter((c) => isNumber(c) || isDate(c));
const first = (columns, ...tests) => tests.map((test) => columns.find(test)).find(Boolean)?.name;

const listed = (columns, none, prefix = "") => [
  ...(none ? [["", none]] : []),
  ...columns.map(({ name }) => [name, prefix + name]),
];

const amounts = (part, outcome, none) => ({
  when: (answers) => answers.outcome === outcome,
  choices: (answers, file) => listed(others(answers, file).filter(isNumber), none),
  suggest: (answers, file) => (file.column(answers.y).binary ? "" : hinted(part, answers, file)),
});

const hinted = (part, answers, file) =>
  first(others(answers, file), (column) => isNumber(column) && hints(part, column));

export const QUESTIONS = {
  x: {
    choices: (_, { columns }) => listed(columns),
    suggest: (_, { columns }) => first(columns, isDate, (c) => isNumber(c) && isPlain(c), isNumber),
  },
  y: {
    choices: (_, { columns }) => listed(columns, "none: density of x"),
    suggest(answers, file) {
      const responses = others(answers, file).filter((column) => isNumber(column) || column.binary);
      return first(responses, isPlain, (column) => isNumber(column) && !hints("cluster", column));
    },
  },
  x2: { choices: (answers, file) => listed(others(answers, file).filter(isNumber), "none") },

  outcome: {
    when: ({ y }) => y,
    suggest(answers, file) {
      const y = file.column(answers.y);
      if (y.binary || (y.counts && hinted("trials", answers, file))) return "binary";
      if (y.counts && (hints("count", y) || hinted("exposure", answers, file))) return "count";
    },
  },
  trials: amounts("trials", "binary", "One a row, or y is a share"),
  exposure: amounts("exposure", "count", "The same in every row"),

  cluster: {
    choices: (answers, file) =>
      listed(others(answers, file).filter(({ repeats }) => repeats), "No", "Yes, named by "),
    suggest: (answers, file) => first(others(answers, file), isSubject),
  },
  // Clusters allow for any dependence within each, over time too.
  dependence: {
    when: ({ cluster }) => !cluster,
    suggest({ x, y, x2 }, { column }) {
      if (y && !x2 && isTime(column(x)) && !column(x).repeats) return "serial";
    },
  },
  time: {
    when: (answers, file) => answers.dependence === "serial" && clocks(answers, file).length,
    choices: (answers, file) => listed(clocks(answers, file), "x is the time"),
    suggest(answers, file) {
      if (!isTime(file.column(answers.x))) return first(clocks(answers, file), isDate, isTime);
    },
  },

  compare: {
    choices(answers, file) {
      const pairs = others(answers, file).filter(({ labels }) => labels);
      return listed(pairs, pairs.length ? "No" : "No: no other column has two values", "Yes, by ");
    },
    suggest: (answers, file) => first(others(answers, file), (c) => c.labels && hints("compare", c)),
  },
  baseline: {
    when: ({ compare }) => compare,
    choices: ({ compare }, { column }) => column(compare).labels.map((label) => [label, label]),
    suggest: ({ compare }, { column }) =>
      column(compare).labels.find((label) => /^(control|placebo|baseline|before)$/i.test(label)),
  },

  derivative: { when: ({ y, x2 }) => y && !x2 },
  centre: { when: ({ outcome }) => outcome === "continuous" },
  percentile: { when: ({ centre }) => centre === "percentile" },
  // Only a simultaneous band can say where a difference or a slope is real.
  method: {
    when: ({ x2 }) => !x2,
    suggest: ({ compare, derivative }) => (compare || derivative === "1" ? "simultaneous" : null),
  },

  axis: { when: ({ x2 }) => !x2 },
  period: { when: ({ axis }) => axis === "periodic" },
  weights: {
    choices: (answers, file) => listed(others(answers, file).filter(isNumber), "No", "Yes, in "),
  },
  weight_type: {
    when: ({ weights }) => weights,
    suggest: ({ y }) => (y ? "precision" : "sampling"),
  },
};
