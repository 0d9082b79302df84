export const STYLE = `
:root { color-scheme: light dark; --ink: #1c2330; --soft: #566074; --paper: #f5f6f9; --card: #fff; --line: #d5d9e2;
  --accent: #1f5fbf; --on-accent: #fff; --bad: #a4262c; --good: #17683a }
@media (prefers-color-scheme: dark) { :root { --ink: #e7eaf0; --soft: #a3acbd; --paper: #14171d; --card: #1d222b;
  --line: #39414f; --accent: #82b1ff; --on-accent: #10141a; --bad: #ff9a9f; --good: #7fd6a0 } }
* { box-sizing: border-box }
body { margin: 0; background: var(--paper); color: var(--ink); font: 1rem/1.5 system-ui, sans-serif }
main { max-width: 60rem; margin: 2rem auto; padding: 0 1rem }
main.narrow { max-width: 27rem; margin-top: 12vh }
h1 { font-size: 1.5rem; line-height: 1.25; margin: 0 0 1rem }
a { color: var(--accent) }
.card { background: var(--card); border: 1px solid var(--line); border-radius: .6rem; padding: 1.5rem }
.card > :last-child { margin-bottom: 0 }
.soft { color: var(--soft) }
.problem { color: var(--bad); font-weight: 600 }
.choices { list-style: none; margin: 1rem 0 0; padding: 0; display: grid; gap: .5rem }
.choices a { display: block; padding: .7rem 1rem; border: 1px solid var(--line); border-radius: .4rem; text-decoration: none }
.choices a:hover { border-color: var(--accent) }
.told { list-style: none; padding: 0 }
.told li { display: flex; align-items: baseline; gap: .5rem }
label { display: block; margin: 1rem 0 .25rem; font-weight: 600 }
input, select { width: 100%; padding: .55rem; border: 1px solid var(--soft); border-radius: .4rem; font: inherit;
  background: var(--card); color: inherit }
button { margin-top: 1.25rem; padding: .55rem 1.25rem; border: 0; border-radius: .4rem; font: inherit; font-weight: 600;
  background: var(--accent); color: var(--on-accent); cursor: pointer }
code { font-size: .875em; overflow-wrap: anywhere }
:focus-visible { outline: 3px solid var(--accent); outline-offset: 2px }
`
