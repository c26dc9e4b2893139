// Takes files that are chosen, dropped or pasted anywhere on the page, and pasted cells.
import { $, attempt, say, show, t } from "./dom.js";

export function takeFiles(start) {
  const take = (files) =>
    files.length &&
    attempt($("#problem"), $("#estimate"), async () => {
      show($("#reading"));
      show($("#busy"), t("Reading…", "読み込み中…"));
      await start(files).finally(() => show($("#busy")));
    });

  function fromCells() {
    const text = $("#cells").value;
    if (text.trim()) take([new File([text], say("pasted.txt", "貼り付け.txt"))]);
    else show($("#problem"), t("Paste the cells first, or choose a file.", "セルを貼り付けるか、ファイルを選んでください。"));
  }

  $("#estimate").onclick = fromCells;
  $("#file").onchange = () => {
    const files = [...$("#file").files];
    $("#file").value = "";
    take(files);
  };
  // On a slow line, a file can be chosen before this script has arrived.
  $("#file").onchange();
  // A file dropped beside the box must not replace the page.
  document.ondragover = (event) => (event.preventDefault(), $("#drop").classList.add("over"));
  document.ondragleave = () => $("#drop").classList.remove("over");
  document.ondrop = (event) => {
    $("#drop").classList.remove("over");
    if (event.dataTransfer.files.length) event.preventDefault();
    take([...event.dataTransfer.files]);
  };
  document.onpaste = ({ target, clipboardData }) => {
    if (target.closest?.("input, textarea")) return;
    // Excel puts a picture of the cells beside their text.
    const text = clipboardData.getData("text/plain"), files = [...clipboardData.files].filter((file) => !file.type.startsWith("image/"));
    if (files.length || !text.trim()) return void take(files);
    $("#cells").value = text;
    fromCells();
  };
}
