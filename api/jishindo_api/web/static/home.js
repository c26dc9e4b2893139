// The first page: from a file or pasted cells to a running estimate.
import { Refusal, aboutFile, json, keptFiles, ownDirectories, run, runExample, send, upload } from "./api.js";
import { $, $$, attempt, data, h, show, t } from "./dom.js";
import { preview, showReading } from "./reading.js";

const href = new URLSearchParams(location.search).get("model"), model = href ? { href } : undefined;
if (model) show($("#model"), t("Your refitted model will be used, and not the published one.", "論文の式ではなく、求め直した推定式を使います。"), " ", h("a", { href: "/" }, t("Use the published one", "論文の式に戻す")));

function unlessRefused(found) {
  if (found.error) throw new Refusal({ detail: found.error, detail_ja: found.error_ja });
  return found;
}

const estimate = (content, name) =>
  attempt($("#problem"), $("#estimate"), async () => {
    show($("#reading"));
    show($("#busy"), t("Reading…", "読み込み中…"));
    try {
      const inputs = { table: await upload(content, name), model };
      const found = unlessRefused(await preview(inputs));
      if (found.events?.length > 1 || (found.sheets?.length > 1 && !found.columns)) {
        showReading(found, inputs, { open: true });
        $("#reading summary").focus();
      } else await run("site-estimate", inputs);
    } finally {
      show($("#busy"));
    }
  });

function fromCells() {
  const text = $("#cells").value;
  if (text.trim()) estimate(text, "pasted.txt");
  else show($("#problem"), t("Paste the cells first, or choose a file.", "セルを貼り付けるか、ファイルを選んでください。"));
}

$("#estimate").onclick = fromCells;
$("#file").onchange = () => {
  const [file] = $("#file").files;
  $("#file").value = "";
  if (file) estimate(file);
};
// On a slow line, a file can be chosen before this script has arrived.
$("#file").onchange();
$("#example").onclick = () => attempt($("#problem"), $("#example"), () => runExample("site-estimate", { model }));
// Anywhere on the page: a file dropped beside the box must not replace the page.
document.ondragover = (event) => (event.preventDefault(), $("#drop").classList.add("over"));
document.ondragleave = () => $("#drop").classList.remove("over");
document.ondrop = (event) => {
  $("#drop").classList.remove("over");
  const { files } = event.dataTransfer;
  if (!files.length) return;
  event.preventDefault();
  if (files.length === 1) estimate(files[0]);
  else show($("#problem"), t("Drop one table at a time.", "表は1つずつドロップしてください。"));
};
document.onpaste = (event) => {
  const text = event.clipboardData.getData("text/plain");
  if (event.target.closest?.("input, textarea") || !text.trim()) return;
  $("#cells").value = text;
  fromCells();
};

const remover = (onclick) => h("button", { type: "button", onclick }, t("Remove", "登録を解除"));

async function listDirectories() {
  const forget = (file) => attempt($("#directory-problem"), null, () => send(aboutFile(file, "kept"), { method: "DELETE" }).then(listDirectories));
  const item = (file) => h("li", {}, `✔ ${file.name} `, remover(() => forget(file)));
  show($("#directories"), (await ownDirectories()).map(item));
}

$("#directory").onchange = ({ target }) =>
  target.files.length &&
  attempt($("#directory-problem"), null, async () => {
    const file = await upload(target.files[0]).finally(() => (target.value = ""));
    // A directory that can't be read would stop every later estimate.
    unlessRefused(await json(aboutFile(file, "preview", { role: "stations" })));
    await send(aboutFile(file, "kept", { role: "stations" }), { method: "PUT" });
    await listDirectories();
  });

const standingPath = (kind, file) => `/standing-files/${kind}/${file.sha256}?${new URLSearchParams({ name: file.name })}`;

async function listStanding() {
  for (const [kind, { files }] of Object.entries(await json("/standing-files"))) {
    const remove = (file) => attempt($(`#standing-${kind} .alert`), null, () => send(standingPath(kind, file), { method: "DELETE" }).then(listStanding));
    const item = (file) => h("li", {}, `✔ ${file.name} `, data.is_admin && remover(() => remove(file)));
    show($(`#standing-${kind} ul`), files.length ? files.map(item) : h("li", { class: "quiet" }, t("None yet", "未登録")));
  }
}

for (const picker of $$("#standing input[type=file]")) {
  const { kind } = picker.dataset, busy = $(`#standing-${kind} [role=status]`);
  picker.onchange = () =>
    attempt($(`#standing-${kind} .alert`), picker, async () => {
      show(busy, t("Checking…", "確認中…"));
      try {
        for (const file of [...picker.files]) await send(standingPath(kind, await upload(file)), { method: "PUT" });
      } finally {
        picker.value = "";
        show(busy);
        await listStanding();
      }
    });
}

await attempt($("#directory-problem"), null, async () => {
  await Promise.all([listDirectories(), listStanding()]);
  const kept = (await keptFiles("model")).filter((file) => file.name.startsWith("site-model"));
  show($("#models ul"), kept.map((file) => h("li", {}, h("a", { href: `/?${new URLSearchParams({ model: file.href })}` }, file.name))));
  $("#models").hidden = !kept.length;
});
