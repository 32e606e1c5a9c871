// A band in plain words: what it shows, and what it took for granted.

const DEPENDENCE = {
  independent: "the rows are independent",
  serial: "the rows are a series, with errors correlated in time",
  clustered: "rows of the same subject or site may be dependent, and others are not",
};
const OUTCOME = {
  binary: "y is yes or no, so the curve is a probability",
  count: "y cannot be negative",
};
const WEIGHTS = {
  sampling: "the weights are a survey's",
  frequency: "each weight counts repeats of its row",
};

export function assumptions({ settings }) {
  const parts = [
    DEPENDENCE[settings.dependence],
    OUTCOME[settings.outcome],
    settings.quantile && `the curve is the ${settings.quantile} quantile of y`,
    WEIGHTS[settings.weight_type],
    settings.x_scale === "log" && "x is on a log scale",
    settings.period && `x repeats every ${settings.period}`,
  ].filter(Boolean);
  return parts.length ? `Assumed: ${parts.join("; ")}.` : "";
}

export function findings(band) {
  const { groups, nonzero, settings } = band;
  const lines = groups ? [`The band is for ${groups[1].label} minus ${groups[0].label}.`] : [];
  if (!nonzero || (settings.kind === "density" && !groups)) return lines;
  if (!nonzero.length) {
    return [...lines, "The band excludes zero nowhere. That does not show that the truth is zero."];
  }
  const claims = signClaims(band);
  for (const sign of [1, -1]) {
    const stretches = nonzero.filter((stretch) => stretch.sign === sign).map((s) => span(s, band.x));
    const claim = claims[sign > 0 ? 0 : 1];
    if (stretches.length) lines.push(`${claim} ${new Intl.ListFormat("en").format(stretches)}.`);
  }
  return lines;
}

function signClaims({ groups, settings: { derivative } }) {
  const quantity = ["curve", "slope", "curvature"][derivative];
  if (groups) {
    return ["higher", "lower"].map((word) => `The ${quantity} of ${groups[1].label} is ${word}`);
  }
  if (derivative === 1) return ["The curve is rising", "The curve is falling"];
  return ["above", "below"].map((word) => `The ${quantity} is ${word} zero`);
}

function span({ low, high }, x) {
  const [from, to] = [low, high].map((end) => position(end, x));
  return from === to ? `at ${from}` : `from ${from} to ${to}`;
}

const DAY_MS = 86_400_000;
// Over a longer range, the time of day is finer than the grid.
const DAYS_WITH_TIMES = 60;

// To about a hundredth of the band's range, or finer near zero.
function position(value, x) {
  if (typeof value === "string") {
    const days = Math.abs(Date.parse(x.at(-1)) - Date.parse(x[0])) / DAY_MS;
    return days > DAYS_WITH_TIMES ? value.slice(0, 10) : value.replace("T", " ");
  }
  const range = Math.abs(x.at(-1) - x[0]) || Math.abs(value) || 1;
  const digits = Math.min(Math.max(2 + Math.ceil(Math.log10(Math.abs(value) / range)), 3), 15);
  return String(Number(value.toPrecision(digits)));
}
