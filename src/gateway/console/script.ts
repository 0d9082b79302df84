// Keeps a live page fresh. Without it the page is whole, only still.
export const SCRIPT = `
const button = document.getElementById('pause')
const status = document.getElementById('status')
let paused = false
const say = (text, tone) => {
  if (status.textContent === text) return
  status.textContent = text
  status.className = 'badge ' + tone
}
button.hidden = false
say('live', 'good')
button.onclick = () => {
  paused = !paused
  button.textContent = paused ? 'Resume' : 'Pause'
  say(paused ? 'paused' : 'live', paused ? 'plain' : 'good')
}
// A part stays as it is while someone is about to click in it, or has focus or a selection there.
const inUse = (part) =>
  part.contains(document.activeElement) ||
  part.querySelector('a:hover') ||
  (!getSelection().isCollapsed && getSelection().containsNode(part, true))
async function refresh() {
  const url = new URL(location.origin + location.pathname + location.search)
  url.searchParams.set('live', '1')
  const response = await fetch(url, { signal: AbortSignal.timeout(10000) })
  if (!response.ok) throw new Error(response.statusText)
  const fresh = document.createElement('template')
  fresh.innerHTML = await response.text()
  if (paused) return
  for (const part of [...fresh.content.children]) {
    const old = document.getElementById(part.id)
    if (old && !inUse(old) && !old.isEqualNode(part)) old.replaceWith(part)
  }
  say('live', 'good')
}
async function tick() {
  if (!paused && !document.hidden) await refresh().catch(() => say('no answer from the gateway', 'bad'))
  setTimeout(tick, 2000)
}
setTimeout(tick, 2000)
`
