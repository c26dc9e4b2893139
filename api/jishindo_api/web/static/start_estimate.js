// From a table to a running site estimate.
import { Refusal, keptFiles, run, runExample, unlessRefused, upload } from "./api.js";
import { $, attempt, h, show, t } from "./dom.js";
import { takeFiles } from "./intake.js";
import "./kept.js";
import { preview, showReading } from "./reading.js";

const href = new URLSearchParams(location.search).get("model"), model = href ? { href } : undefined;
if (model) show($("#model"), t("Your refitted model will be used, and not the published one.", "論文の式ではなく、求め直した推定式を使います。"), " ", h("a", { href: location.pathname }, t("Use the published one", "論文の式に戻す")));

takeFiles(async (files) => {
  if (files.length > 1) throw new Refusal({ detail: "Drop one table at a time.", detail_ja: "表は1つずつドロップしてください。" });
  const inputs = { table: await upload(files[0]), model };
  const found = unlessRefused(await preview(inputs));
  if (found.events?.length > 1 || (found.sheets?.length > 1 && !found.columns)) {
    showReading(found, inputs, { open: true });
    $("#reading summary").focus();
  } else await run("site-estimate", inputs);
});
$("#example").onclick = () => attempt($("#problem"), $("#example"), () => runExample("site-estimate", { model }));

await attempt($("#problem"), null, async () => {
  const kept = (await keptFiles("model")).filter((file) => file.name.startsWith("site-model"));
  show($("#models ul"), kept.map((file) => h("li", {}, h("a", { href: `?${new URLSearchParams({ model: file.href })}` }, file.name))));
  $("#models").hidden = !kept.length;
});
