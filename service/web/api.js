// Calls to the service. Paths are relative, so the page also works under a proxy's prefix.

// Each request waits this long for the job to end, so it is also how often the bar moves.
const WAIT = { Prefer: "wait=1" };

export class ApiError extends Error {
  constructor(message, status, code) {
    super(message);
    this.status = status;
    this.code = code;
  }
}

export const apiKey = () => document.getElementById("key").value.trim();

export async function call(path, { headers, ...init } = {}) {
  const authorization = apiKey() ? { Authorization: `Bearer ${apiKey()}` } : {};
  const reply = await fetch(path, { ...init, headers: { ...headers, ...authorization } });
  if (reply.ok) return reply;
  const problem = await reply.json().catch(() => ({}));
  const detail = problem.detail ?? `The service answered ${reply.status}.`;
  throw new ApiError(detail, reply.status, problem.code);
}

// `fields` is a list of [name, value], since a name may repeat.
async function upload(path, file, fields, init) {
  const body = new FormData();
  body.append("file", file);
  for (const [name, value] of fields) body.append(name, value);
  return (await call(path, { method: "POST", body, ...init })).json();
}

export const listColumns = (file, fields, signal) =>
  upload("v1/files/columns", file, fields, { signal });

// Resolves with the job once it has succeeded. Aborting `signal` cancels the job.
export async function runJob({ file, fields, options }, onProgress, signal) {
  const form = [...fields, ["options", JSON.stringify(options)]];
  // The upload itself is never aborted: only its reply tells which job there is to cancel.
  let job = await upload("v1/jobs/from-file", file, form);
  try {
    while (!job.finished_at) {
      signal.throwIfAborted();
      onProgress(job);
      job = await (await call(`v1/jobs/${job.id}`, { headers: WAIT, signal })).json();
    }
  } catch (error) {
    if (signal.aborted) await call(`v1/jobs/${job.id}/cancel`, { method: "POST" });
    throw error;
  }
  signal.throwIfAborted();
  if (job.status !== "succeeded") throw new ApiError(job.error?.detail ?? "The job was cancelled.");
  return job;
}
