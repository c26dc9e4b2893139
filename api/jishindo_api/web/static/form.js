// Any process's form. The service checks the values, and its complaints go beside their fields.
import { Refusal, inputsOf, keptFiles, run, runExample, upload } from "./api.js";
import { $, $$, attempt, count, data, h, message as told, option, show, t } from "./dom.js";

const fields = new Map($$(".field").map((field) => [field.dataset.name, field]));
// For each file field, what is chosen: files of this computer, and references to the service's.
const chosen = new Map();
const KEPT = { model: data.process === "wave-simulation" ? "wave-model" : "", library: "wave-library", green_function: "green-function" };
const BOTH = { message: "choose from the list or give a table, not both", message_ja: "一覧からの選択と、ファイルや貼り付けた表の両方があります。どちらかを取り消してください" };

function choose(name, files) {
  const field = fields.get(name);
  chosen.set(name, "many" in field.dataset ? files : files.slice(-1));
  const all = chosen.get(name), text = all.length > 3 ? t(`${count(all.length)} files`, `${count(all.length)}ファイル`) : all.map((file) => file.name).join(", ");
  const clear = h("button", { type: "button", onclick: () => choose(name, []) }, t("Clear", "取り消す"));
  show($(".files", field), all.length ? h("li", {}, text, " ", clear) : []);
}

function fill(name, value) {
  const field = fields.get(name), control = field && $("select, input:not([type=file])", field);
  if (!field) return;
  const values = [value].flat();
  if (field.dataset.kind === "file" && value === "none") field.dataset.declined = value;
  else if (typeof values[0] === "object") choose(name, values);
  else if (field.dataset.kind === "file" && value.startsWith("/")) choose(name, [{ href: value, name: value.replace(/^\/jobs\/(.{8}).*\/(\w+)$/, "$2 ($1)") }]);
  else if (field.dataset.kind === "boolean") control.checked = String(value) === "true";
  else if (control) control.value = values.join(", ");
}

async function stored(files) {
  const references = [];
  for (let i = 0; i < files.length; i += 6) {
    if (files.length > 6) show($("#busy"), t(`Uploading ${i} of ${files.length}…`, `送信中 ${i} / ${files.length}…`));
    references.push(...(await Promise.all(files.slice(i, i + 6).map((file) => (file.href ? file : upload(file))))));
  }
  return references.map(({ href }) => ({ href }));
}

async function valueOf(name, field) {
  const { kind } = field.dataset, control = $("select:not(.kept), input:not([type=file])", field);
  if (kind === "boolean") return control.checked || null;
  if (kind === "file") {
    const typed = $("textarea", field)?.value, files = await stored(chosen.get(name) ?? []);
    if (typed?.trim()) files.push({ value: typed, name: `${name}.txt` });
    if (files.length && control?.value) throw new Refusal({ status: 400, errors: [{ field: name, ...BOTH }] });
    if (files.length) return files;
    // The earlier job did without the files that serve everyone.
    if (field.dataset.declined && !control?.value) return field.dataset.declined;
  }
  // A Japanese keyboard types full-width digits and commas.
  const text = control?.value.trim();
  return (kind === "number" ? text.normalize("NFKC").replaceAll("、", ", ").replace(/[ー−]/g, "-") : text) || null;
}

// A complaint about several inputs goes beside the first that it names.
function complain({ errors, detail, detail_ja }) {
  const marked = [];
  for (const { field, message, message_ja } of errors ?? [{ message: detail, message_ja: detail_ja }]) {
    const name = fields.has(field) ? field : message.match(/^\w+(?=[:, ])|(?<=`)\w+|\w+_\w+/g)?.find((word) => fields.has(word));
    if (!name) continue;
    show($(".error", fields.get(name)), "✖ ", told(message, message_ja));
    $(`#${name}`).setAttribute("aria-invalid", "true");
    marked.push(name);
  }
  if (marked.some((name) => $("#more").contains(fields.get(name)))) $("#more").open = true;
  [...fields.keys()].filter((name) => marked.includes(name)).slice(0, 1).forEach((name) => $(`#${name}`).focus());
  return marked.length === (errors?.length ?? 1);
}

$("form").onsubmit = (event) => {
  event.preventDefault();
  for (const error of $$(".field .error")) show(error);
  for (const control of $$("[aria-invalid]")) control.removeAttribute("aria-invalid");
  attempt($("#problem"), $("#run"), async () => {
    const inputs = {};
    show($("#busy"), t("Sending…", "送信中…"));
    try {
      for (const [name, field] of fields) inputs[name] = (await valueOf(name, field)) ?? undefined;
      await run(data.process, inputs);
    } catch (error) {
      if (error.problem?.status !== 400 || !complain(error.problem)) throw error;
    } finally {
      show($("#busy"));
    }
  });
};

$("#example").onclick = () => attempt($("#problem"), $("#example"), () => runExample(data.process));

for (const [name, field] of fields) {
  const add = (files) => choose(name, [...(chosen.get(name) ?? []), ...files]);
  const picker = $("input[type=file]", field);
  if (!picker) continue;
  picker.onchange = () => (add([...picker.files]), (picker.value = ""));
  field.ondragover = (event) => event.preventDefault();
  field.ondrop = (event) => (event.preventDefault(), add([...event.dataTransfer.files]));
}

await attempt($("#problem"), null, async () => {
  const query = new URLSearchParams(location.search), earlier = query.has("from");
  const given = earlier ? await inputsOf(encodeURIComponent(query.get("from"))) : Object.fromEntries(query);
  for (const name of data.defaulted) if (given[name] !== "none") delete given[name];
  for (const [name, value] of Object.entries(given)) fill(name, value);
  if (Object.keys(given).some((name) => $("#more").contains(fields.get(name) ?? null))) $("#more").open = true;
  const files = await keptFiles("model");
  for (const [name, start] of Object.entries(KEPT)) {
    const own = files.filter((file) => start && file.name.startsWith(start));
    if (!fields.has(name) || !own.length) continue;
    const onchange = ({ target }) => (choose(name, [...(chosen.get(name) ?? []), own[target.selectedIndex - 1]]), (target.selectedIndex = 0));
    const choices = [option("", "or a kept model", "保存したモデルから選ぶ"), own.map((file) => option(file.href, file.name))];
    $(".files", fields.get(name)).before(h("select", { class: "kept", "aria-label": $("label b", fields.get(name)).innerText, onchange }, choices));
  }
});
