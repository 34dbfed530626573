// Screen readers announce changes only in a lasting region, and Streamlit replaces its elements.
function update({ data }) {
  let region = document.getElementById("ccp-announcement");
  if (!region) {
    region = document.body.appendChild(document.createElement("div"));
    Object.assign(region, { id: "ccp-announcement", ariaLive: "polite", ariaAtomic: "true" });
  }
  if (region.textContent !== data.text) region.textContent = data.text;
}
