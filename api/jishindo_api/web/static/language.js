"use strict";
// Before the first paint. The server has already chosen by the browser's language.
try {
  document.documentElement.lang = localStorage.getItem("language") ?? document.documentElement.lang;
} catch {
  // Storage is switched off, so the choice lasts for this page only.
}
