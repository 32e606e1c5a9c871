// Showing a finished job. Text from the service is only ever set as text.

import { apiKey, call } from "./api.js";
import { curlCommand } from "./curl.js";
import { assumptions, findings } from "./findings.js";
import { element } from "./form.js";

// The widths that the service draws.
const PLOT_WIDTHS = [320, 1600];

export async function showResult(shown, signal) {
  const { request, job } = shown;
  const band = job.result;
  await showPlot(shown, signal);
  element("guarantee").textContent = band.guarantee;
  element("assumed").textContent = assumptions(band);
  showList("findings", findings(band));
  showList("warnings", band.warnings.map(({ message }) => message));
  element("naive").checked = false;
  element("naive-choice").hidden = band.bandwidth.length > 1;
  const seeded = { ...request, options: { ...request.options, seed: band.settings.seed } };
  element("curl").textContent = curlCommand(seeded, { withKey: Boolean(apiKey()) });
  element("result").hidden = false;
}

function showList(id, lines) {
  const item = (textContent) => Object.assign(document.createElement("li"), { textContent });
  element(id).replaceChildren(...lines.map(item));
}

export function summary({ result: band }) {
  const number = (value) => value.toLocaleString("en", { maximumSignificantDigits: 3 });
  const logs = band.settings.x_scale === "log" ? " in natural logs" : "";
  const unit = typeof band.x[0] === "string" ? " days" : logs;
  const dropped = band.n_dropped ? `, ${band.n_dropped.toLocaleString("en")} dropped` : "";
  const bandwidth = band.bandwidth.map(number).join(" and ");
  return `${band.n_used.toLocaleString("en")} rows used${dropped}. Bandwidth ${bandwidth}${unit}.`;
}

// Drawn at the width that it is shown at, so that its text stays legible on a phone.
export async function showPlot(shown, signal) {
  const [least, most] = PLOT_WIDTHS;
  const width = Math.min(Math.max(element("output").clientWidth, least), most);
  // The page lists the warnings itself. The PNG that is downloaded carries them.
  const reply = await call(plotPath(shown, "svg", { width, notes: false }), { signal });
  const address = URL.createObjectURL(await reply.blob());
  const plot = element("plot");
  URL.revokeObjectURL(plot.src);
  plot.src = address;
  const overlay = shown.overlaid ? ", with the naive band" : "";
  plot.alt = `The estimate and its confidence band${overlay}. Download CSV gives the numbers.`;
  await plot.decode();
}

export function plotPath({ job, naive, overlaid }, format, query = {}) {
  const parameters = new URLSearchParams({ ...query, ...(overlaid && { compare: naive.id }) });
  return `v1/jobs/${job.id}/plot.${format}?${parameters}`;
}

// Through fetch, since a plain link cannot carry the key.
export async function download(path, name) {
  const href = URL.createObjectURL(await (await call(path)).blob());
  Object.assign(document.createElement("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href));
}

export async function copyCurl() {
  getSelection().selectAllChildren(element("curl"));
  // The clipboard API exists only on HTTPS and on loopback.
  if (navigator.clipboard) await navigator.clipboard.writeText(element("curl").textContent);
  else document.execCommand("copy");
}
