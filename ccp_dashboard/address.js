// Keeps the address in step with the tab, and the tab on the page that the user asked for.
function update({ data, setTriggerValue }) {
  writeAddress(data);
  noteReceipts(data);
  const isLeaving = returnToChosenPage(data);
  // The server starts no timer on this page until it hears of this. follow.py says why.
  if (data.arrival && !isLeaving) setTriggerValue("shown", data.arrival);
}

// Replace the address in place. `st.query_params` adds to the history, which would trap Back.
function writeAddress({ names, link }) {
  const url = new URL(window.location.href);
  for (const name of names) url.searchParams.delete(name);
  for (const [name, text] of Object.entries(link)) url.searchParams.set(name, text);
  if (url.href !== window.location.href) window.history.replaceState(window.history.state, "", url);
}

const LINKS = ".st-key-header a";

// A slider or an upload may report just after a click on another page's link. Its request names
// the page that was left, and Streamlit obeys the later one. Only the browser knows of the click.
function returnToChosenPage({ page, redirects }) {
  const choice = (window.ccpChoice ??= watchChoices());
  if (choice.redirects !== redirects) Object.assign(choice, { page: null, redirects });
  if (choice.page === null || choice.page === page) return false;
  [...document.querySelectorAll(LINKS)].find((link) => nameOf(link) === choice.page)?.click();
  return true;
}

function watchChoices() {
  const choice = { page: null };
  const onClick = (click) => {
    const link = click.target.closest?.(LINKS);
    const opensElsewhere = click.ctrlKey || click.metaKey || click.shiftKey;
    if (link && !opensElsewhere) choice.page = nameOf(link);
  };
  window.addEventListener("click", onClick, { capture: true });
  window.addEventListener("popstate", () => (choice.page = null));
  return choice;
}

function nameOf(link) {
  return link.textContent.trim();
}
