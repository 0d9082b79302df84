export const STYLE = `
:root { --line: #e0e4eb; --good: #0b7261; --bad: #c22a3a; --warn: #915a00; --odd: #6b46c1; --side: #141c2b;
  --good-fill: #2aa793; --bad-fill: #e0485a; --warn-fill: #f0ad2e; --odd-fill: #8b6be0 }
@media (prefers-color-scheme: dark) { :root { --line: #2e3542; --good: #5fd3bd; --bad: #ff929c; --warn: #f3c264;
  --odd: #bba5ff; --side: #0d1016 } }
.good { --tone: var(--good); --fill: var(--good-fill) } .bad { --tone: var(--bad); --fill: var(--bad-fill) }
.warn { --tone: var(--warn); --fill: var(--warn-fill) } .odd { --tone: var(--odd); --fill: var(--odd-fill) }
.plain { --tone: var(--soft); --fill: var(--soft) }
body { font-size: .875rem; display: grid; grid-template-columns: 15rem minmax(0, 1fr); min-height: 100vh;
  background: linear-gradient(90deg, var(--side) 15rem, var(--paper) 0) }
a { text-decoration: none } a:hover, p a, .notice a { text-decoration: underline }
small { display: block; color: var(--soft); font-size: .78rem; font-weight: 400 }
label { margin: 0 0 .15rem; font-size: .75rem; color: var(--soft) }
input, select { height: 2.1rem; padding: 0 .55rem; border-color: color-mix(in srgb, var(--soft) 55%, transparent) }
button { flex: none; margin: 0; height: 2.1rem; padding: 0 .9rem; white-space: nowrap }
button.quiet { background: var(--card); color: inherit; border: 1px solid var(--line) }
.skip { position: absolute; left: -99rem; z-index: 1; padding: .5rem 1rem; background: var(--card) }
.skip:focus { left: .5rem; top: .5rem }

.side { --accent: #82b1ff; position: sticky; top: 0; height: 100vh; overflow-y: auto; display: flex; flex-direction: column;
  gap: 1rem; padding: 1.4rem .8rem 1rem; background: var(--side); color: #9aa6bb }
.side .brand { display: flex; align-items: center; gap: .5rem; padding: 0 .5rem; color: #fff; font-size: 1.2rem; font-weight: 700;
  text-decoration: none }
.brand svg { width: 1.5rem; fill: none; stroke: #4fd1b9; stroke-width: 2.4; stroke-linecap: round }
.side form { display: flex; gap: .3rem; font-size: .78rem }
.side input { min-width: 0; background: #ffffff12; border-color: #ffffff2e; color: #fff }
.side input::placeholder { color: #9aa6bb }
.side button { padding: 0 .6rem; background: #ffffff24; color: #fff }
.side nav p { margin: 1rem .6rem .25rem; font-size: .68rem; letter-spacing: .08em; text-transform: uppercase }
.side nav p:first-child { margin-top: 0 }
.side nav a { display: block; padding: .42rem .6rem; border-radius: .4rem; color: #d3dae8; text-decoration: none }
.side nav a:hover { background: #ffffff12 }
.side nav [aria-current] { background: #ffffff20; color: #fff; font-weight: 600 }
.foot { margin: auto .6rem 0; font-size: .75rem; overflow-wrap: anywhere }

main { width: 100%; max-width: 90rem; margin: 0; padding: 1.4rem 1.75rem 3rem; overflow-wrap: anywhere }
main:focus-visible { outline: 0 }
main > header { display: flex; flex-wrap: wrap; align-items: end; gap: .75rem 1rem; margin-bottom: 1rem }
main > header > :first-child { flex: 1 1 6rem } main > header > :first-child:has(p) { flex-basis: 18rem }
main > header .filters { flex-wrap: nowrap }
h1 { margin: 0; font-size: 1.4rem } main > header p { margin: .2rem 0 0; max-width: 46rem }
h2, h3 { margin: 0; font-size: .9rem } h3 { padding: .9rem 1rem .5rem; border-top: 1px solid var(--line) }
.filters { display: flex; flex-wrap: wrap; align-items: end; gap: .5rem }
.filters .grow { flex: 1 1 9rem } .filters select { max-width: 13rem }
main > .filters { margin-bottom: 1rem }
.live { display: flex; align-items: center; gap: .6rem }

.panel { margin-bottom: 1rem; background: var(--card); border: 1px solid var(--line); border-radius: .6rem; min-width: 0;
  overflow-x: auto }
.panel > header { display: flex; flex-wrap: wrap; justify-content: space-between; align-items: baseline; gap: .25rem 1rem; padding: .75rem 1rem }
.panel > p { margin: 0; padding: 0 1rem 1rem }
.pair { display: grid; grid-template-columns: repeat(auto-fit, minmax(min(20rem, 100%), 1fr)); gap: 0 1rem }
.tiles { display: flex; flex-wrap: wrap; gap: .75rem; margin: 0 0 1rem }
.tiles div { flex: 1 1 6.6rem; max-width: 15rem; padding: .65rem .9rem; background: var(--card); border: 1px solid var(--line); border-radius: .6rem }
.tiles dt { color: var(--soft); font-size: .78rem }
.tiles dd { margin: 0; font-size: 1.3rem; line-height: 1.4; font-weight: 650; color: var(--tone); white-space: nowrap }
.tiles .plain dd { color: inherit }
.badge { display: inline-block; padding: .05rem .5rem; border-radius: 1rem; font-size: .75rem; font-weight: 600; white-space: nowrap;
  color: var(--tone); background: color-mix(in srgb, var(--fill) 13%, transparent) }
.notice { margin-bottom: 1rem; padding: .6rem .9rem; border-radius: .5rem; border: 1px solid color-mix(in srgb, var(--fill) 40%, transparent);
  background: color-mix(in srgb, var(--fill) 9%, var(--card)) }
.notice strong { color: var(--tone) } .notice p, .notice ul { margin: .2rem 0 0 } .notice ul { padding-left: 1.1rem }
.notice a { color: inherit } .attention { display: flex; flex-wrap: wrap; gap: .2rem 1.1rem }
pre { margin: .2rem 0 0; white-space: pre-wrap; font-size: .8rem }
.empty { padding: 2.5rem 1.5rem; text-align: center } .empty p { max-width: 34rem; margin: .3rem auto 0; color: var(--soft) }
.facts { display: grid; grid-template-columns: fit-content(40%) minmax(0, 1fr); gap: .35rem 1.25rem; margin: 0; padding: 0 1rem 1rem; align-content: start }
.facts dt { color: var(--soft); overflow-wrap: break-word } .facts dd { margin: 0 }
td .facts { grid-template-columns: minmax(5rem, max-content) minmax(0, 1fr); padding: 0; gap: .05rem .75rem; font-size: .8rem }
.pager { display: flex; gap: 1.25rem; justify-content: end; padding: .7rem 1rem; border-top: 1px solid var(--line); font-weight: 600 }

table { width: 100%; border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: .5rem .6rem; text-align: left; vertical-align: baseline }
th:first-child, td:first-child { padding-left: 1rem } th:last-child, td:last-child { padding-right: 1rem }
th { color: var(--soft); font-size: .75rem; font-weight: 600; white-space: nowrap }
tbody tr { border-top: 1px solid var(--line) } tbody tr:hover { background: color-mix(in srgb, var(--soft) 5%, transparent) }

.chart { display: grid; grid-template-columns: auto minmax(0, 1fr); gap: .3rem .5rem; padding: .4rem 1rem 0; color: var(--soft); font-size: .7rem; white-space: nowrap }
.chart svg { width: 100%; height: 8rem; overflow: visible }
.chart .y { display: flex; flex-direction: column; justify-content: space-between; align-items: end; margin: -.5rem 0 }
.chart .x { grid-column: 2; display: flex; justify-content: space-between }
.grid, .line { fill: none; vector-effect: non-scaling-stroke } .grid { stroke: var(--line) }
.line { stroke: var(--fill); stroke-width: 2; stroke-linecap: round; stroke-linejoin: round } .dot { stroke-width: 6 }
.bar { fill: var(--fill) } .hint { fill: transparent } .hint:hover { fill: #8883 }
.legend { display: flex; flex-wrap: wrap; gap: 0 1rem; margin: 0; padding: .4rem 1rem .7rem; list-style: none; font-size: .75rem; color: var(--soft) }
.legend li::before { content: ''; display: inline-block; width: .6rem; height: .6rem; margin-right: .35rem; border-radius: .15rem; background: var(--fill) }

@media (min-width: 46rem) {
  .number { text-align: right } td.number, td.tight { white-space: nowrap; width: 1% } td { min-width: 5rem }
  td.name { min-width: 8.5rem } td.wide { min-width: 13rem } td .port { white-space: nowrap }
}
@media (max-width: 64rem) {
  body { display: block; background: var(--paper) }
  .side { position: static; height: auto; gap: .7rem; padding: .8rem; flex-flow: row wrap; justify-content: space-between }
  .side form { flex: 0 1 22rem } .side nav { display: flex; flex-wrap: wrap; width: 100% } .side nav p, .foot { display: none }
  main { padding: 1rem .8rem 2rem }
}
@media (max-width: 45.99rem) {
  .side form, .filters > div { flex: 1 1 8rem } .side nav a { padding: .4rem .5rem; font-size: .8rem }
  .filters select { max-width: none }
  thead { display: none } table, tbody, tr { display: block } tbody tr { padding: .6rem 1rem }
  .panel > table:first-child tr:first-child { border-top: 0 }
  td, td:first-child, td:last-child { display: grid; grid-template-columns: 5.5rem minmax(0, 1fr); gap: .5rem; align-items: baseline; padding: .1rem 0 }
  td::before { content: attr(data-title); color: var(--soft); font-size: .75rem }
  td .facts { display: block }
}
`
