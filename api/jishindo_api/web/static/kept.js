// The files that are kept for later jobs: a user's station directories, and those that serve everyone.
import { aboutFile, json, ownDirectories, send, unlessRefused, upload } from "./api.js";
import { $, $$, attempt, data, h, show, t } from "./dom.js";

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
    $("#needs-directory")?.remove();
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

attempt($("#directory-problem"), null, () => Promise.all([listDirectories(), $("#standing") && listStanding()]));
