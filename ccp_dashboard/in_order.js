// The entry of every script. Streamlit loads a script for each update, and loads that overlap end in
// any order. It also cleans up after an update that another has overtaken, even once both have run.

const latest = new Map();

export default function (call) {
  const { place } = call.data;
  const last = latest.get(place.series);
  const isOvertaken = last?.tab === place.tab && last.number > place.number; // A new server counts anew.
  if (!isOvertaken) {
    latest.set(place.series, place);
    update(call);
  }
  return () => {
    if (!call.parentElement.isConnected && typeof dispose === "function") dispose(call);
  };
}
