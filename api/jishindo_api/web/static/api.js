// The service's own routes, as any client uses them.
const UNREACHABLE = {
  detail: "The service can't be reached. Check that it is running, and the network.",
  detail_ja: "サービスに接続できません。サービスの起動とネットワークを確認してください。",
};

export class Refusal extends Error {
  constructor(problem) {
    super(problem.detail);
    this.problem = problem;
  }
}

export async function send(path, options = {}) {
  const response = await fetch(path, options).catch(() => null);
  if (response?.ok) return response;
  if (response?.status === 401) location.assign(`/ui/sign-in?next=${encodeURIComponent(location.pathname + location.search)}`);
  throw new Refusal((await response?.json().catch(() => null)) ?? UNREACHABLE);
}

export const json = async (path, options) => (await send(path, options)).json();

// For what is asked again and again. A line that has gone dead never answers, and must count as a failure.
export const polled = (path) =>
  json(path, { signal: AbortSignal.timeout(8000), cache: "no-store" }).catch((error) => Promise.reject(error.problem ? error : new Refusal(UNREACHABLE)));

// A preview of a file that can't be read is an answer too.
export function unlessRefused(found) {
  if (found.error) throw new Refusal({ detail: found.error, detail_ja: found.error_ja });
  return found;
}

export const upload = (content, name = content.name) =>
  json(`/files?${new URLSearchParams({ name })}`, { method: "POST", body: content, headers: { "Content-Type": "application/octet-stream" } });

// One of a stored file's own routes.
export const aboutFile = (file, route, query = {}) => `/files/${file.sha256}/${route}?${new URLSearchParams({ name: file.name, ...query })}`;

export const keptFiles = async (role) => (await json(`/files?role=${role}`)).files;

// Another token's may be shared, and can then be named. It never attaches itself.
export const ownDirectories = async () => (await keptFiles("stations")).filter((file) => file.yours);

export const hasDirectory = async () => (await ownDirectories()).length > 0 || (await json("/standing-files")).stations.files.length > 0;

export async function run(process, inputs) {
  // Looked up now, since a directory may be added after the table was chosen, or after a first try.
  const own = inputs.stations ? [] : await ownDirectories();
  const standing = own.length ? (await json("/standing-files")).stations : null;
  // The service attaches the administrator's only to a job that names none.
  if (standing?.processes.includes(process)) inputs = { ...inputs, stations: [...own, ...standing.files.filter((file) => !own.some(({ sha256 }) => sha256 === file.sha256))] };
  const status = await json(`/processes/${process}/execution`, {
    method: "POST",
    body: JSON.stringify({ inputs }),
    headers: { "Content-Type": "application/json", Prefer: "respond-async" },
  });
  location.assign(`/ui/jobs/${status.jobID}`);
}

export const inputsOf = async (job) => (await json(`/jobs/${job}/inputs`)).inputs;

export async function runExample(process, others) {
  const { inputs } = await json(`/processes/${process}/example`);
  // The map's example must not be listed as news of an earthquake.
  await run(process, { ...inputs, ...(process === "shaking-map" && { drill: true }), ...others });
}

export const pause = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));

// An output's first rows, as objects of text. A table of a million rows is cut short.
export async function rowsOf(job, output, mostLetters = 4e6) {
  const reader = (await send(`/jobs/${job}/results/${output}`)).body.pipeThrough(new TextDecoderStream()).getReader();
  let text = "", piece;
  while (text.length < mostLetters && !(piece = await reader.read()).done) text += piece.value;
  reader.cancel();
  const rows = [];
  let row = [];
  for (const [, quoted, bare, end] of text.matchAll(/(?:"((?:[^"]|"")*)"|([^",\n]*))(,|\n)/gy)) {
    // The apostrophe is there for spreadsheets.
    row.push((bare ?? quoted.replaceAll('""', '"')).replace(/^'(?=[ \u3000]*[=+\-@＝＋－＠]|[\t\r])/, ""));
    if (end === "\n") row = (rows.push(row), []);
  }
  const names = rows.shift();
  return rows.map((cells) => Object.fromEntries(names.map((name, i) => [name, cells[i]])));
}
