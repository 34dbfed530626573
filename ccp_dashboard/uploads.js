// Streamlit loses a file that is still on its way when its drop box goes, as it does with the page.
// So the browser keeps each file until the server has it, and else drops it in the box's successor.
// links.py puts this file before address.js.

const BOXES = ".stElementContainer:has(> .stFileUploader)";
const RETRY_MS = 300;

// `received` has the size of each file that the server has taken. A name may be changed on the way.
function noteReceipts({ place: { tab }, received }) {
  const uploads = (window.ccpUploads ??= watchDrops());
  if (uploads.tab !== tab) Object.assign(uploads, { tab, receipts: 0 }); // A new server counts anew.
  for (const size of received.slice(uploads.receipts)) {
    uploads.pending.delete([...uploads.pending].find(({ file }) => file.size === size));
  }
  uploads.receipts = received.length;
}

function watchDrops() {
  const pending = new Set();
  const forget = (isGone) => pending.forEach((drop) => isGone(drop) && pending.delete(drop));
  const listen = (type, handle) => {
    const inBox = (event) => {
      const box = event.target.closest?.(BOXES);
      if (box) handle(event, box);
    };
    window.addEventListener(type, inBox, { capture: true });
  };
  const keep = (event, box) => {
    const takesSeveral = box.querySelector("input").multiple;
    const name = boxName(box);
    for (const file of filesOf(event).slice(0, takesSeveral ? undefined : 1)) {
      // It replaces an earlier try, which may have failed and so never be received.
      forget((drop) => drop.name === name && (!takesSeveral || drop.file.name === file.name));
      pending.add({ box, name, file });
    }
  };
  listen("change", keep);
  listen("drop", keep);
  listen("click", ({ target }, box) => {
    const chip = target.closest("[data-testid=stFileChipDeleteBtn]")?.parentElement;
    const cancelled = chip?.querySelector(".stFileChipName").title;
    forget((drop) => drop.box === box && drop.file.name === cancelled);
  });
  setInterval(() => pending.size && dropAgain(pending), RETRY_MS);
  return { pending };
}

function filesOf({ target, dataTransfer }) {
  if (!dataTransfer) return [...target.files];
  const items = [...dataTransfer.items].filter((item) => item.kind === "file");
  return items.filter((item) => !item.webkitGetAsEntry()?.isDirectory).map((item) => item.getAsFile());
}

function dropAgain(pending) {
  for (const box of document.querySelectorAll(BOXES)) {
    const lost = [...pending].filter((drop) => !drop.box.isConnected && drop.name === boxName(box));
    if (!lost.length) continue;
    const transfer = new DataTransfer();
    for (const { file } of lost) transfer.items.add(file);
    const input = box.querySelector("input");
    input.files = transfer.files;
    input.dispatchEvent(new Event("change", { bubbles: true })); // This also keeps them anew.
  }
}

// A widget's key is its name, the tab's id and a serial number.
function boxName(box) {
  return box.className.match(/st-key-(\S+)-\w+-\d+/)[1];
}
