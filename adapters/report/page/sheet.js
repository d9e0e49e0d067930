// Designs as a sheet with all digits, for the clipboard or a file.

const FORMULA = /^'*(\s*[=+\-@＝＋－＠]|[\t\r\n])/;

/** As in `imfwa export`, an apostrophe keeps a spreadsheet from running text as a formula. */
function textField(text) {
  const safe = FORMULA.test(text) ? `'${text}` : text;
  return /[",;\t\r\n]/.test(safe) ? `"${safe.replaceAll('"', '""')}"` : safe;
}

function sheetOf(designs, separator) {
  const shown = [ID, SET, ...[...VARIABLES, ...OUTPUTS].filter(hasOwnName), ...OTHER_COLUMNS];
  const estimated = data.noisy ? OUTPUTS : [];
  const names = [
    ...shown.map((column) => column.name + (column.role === "share" ? " (%)" : "")),
    ...estimated.map((column) => `${column.name} (standard error)`),
  ];
  const field = (column, value) => (isText(column) ? textField : String)(exactValue(column, value));
  const line = (design) => [
    ...shown.map((column) => field(column, design.point[column.index])),
    ...estimated.map((_, k) => design.errors[k]),
  ];
  return [names.map(textField), ...designs.map(line)]
    .map((fields) => `${fields.join(separator)}\r\n`)
    .join("");
}

function saveSheet(designs, name) {
  const byteOrderMark = "\ufeff"; // without which Excel misreads UTF-8
  const href = URL.createObjectURL(new Blob([byteOrderMark, sheetOf(designs, ",")], { type: "text/csv" }));
  element("a", { href, download: `${document.title}-${name}.csv` }).click();
}

/** By the old command, which unlike `navigator.clipboard` also works on a page from a plain HTTP server. */
function copySheet(designs) {
  const fill = (copying) => {
    copying.clipboardData.setData("text/plain", sheetOf(designs, "\t"));
    copying.preventDefault();
  };
  addEventListener("copy", fill);
  const isCopied = document.execCommand("copy");
  removeEventListener("copy", fill);
  return isCopied;
}
