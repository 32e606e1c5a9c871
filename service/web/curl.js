// The curl command that repeats a request, for a POSIX shell.

const quote = (text) => `'${text.replaceAll("'", "'\\''")}'`;
const address = (path) => quote(new URL(path, document.baseURI).href);

export function curlCommand({ file, example, fields, options }, { withKey }) {
  // Inside -F, curl has quoting of its own, and reads a file called "-" from standard input.
  const name = file.name === "-" ? "./-" : file.name.replace(/["\\]/g, "\\$&");
  const parts = [
    `curl -sS ${address("v1/jobs/from-file")}`,
    "-H 'Prefer: wait=60'",
    // The key itself stays off the screen and out of the clipboard.
    ...(withKey ? ['-H "Authorization: Bearer $CURVEBAND_API_KEY"'] : []),
    `-F ${quote(example ? "file=@-" : `file=@"${name}"`)}`,
    // Unlike -F, this never takes a value that starts with @ or < for a file to send.
    ...[...fields, ["options", JSON.stringify(options)]].map(
      ([field, value]) => `--form-string ${quote(`${field}=${value}`)}`,
    ),
  ];
  return (example ? `curl -sS ${address(example)} |\n` : "") + parts.join(" \\\n  ");
}
