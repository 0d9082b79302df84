export const siteStyle = (colour: string) => `
header { background: ${colour}; color: #fff }
header a { color: inherit; text-decoration: none }
header :focus-visible { outline-color: #fff }
.banner { max-width: 60rem; margin: auto; padding: .8rem 1rem; display: flex; flex-wrap: wrap; align-items: center;
  gap: .6rem 2rem }
.brand { font-size: 1.15rem; font-weight: 700 }
nav { display: flex; gap: 1.25rem }
nav a { padding: .25rem 0; border-bottom: 2px solid transparent }
nav a:hover, nav a[aria-current] { border-color: #fff }
header form { margin-left: auto; display: flex; align-items: center; gap: 1rem }
header button { margin: 0; padding: .3rem .8rem; background: none; color: inherit; border: 1px solid #fff9;
  white-space: nowrap }
.who { font-size: .9rem; overflow-wrap: anywhere }
h1, .notice { overflow-wrap: anywhere }
h2 { font-size: 1.1rem; margin: 0 0 .5rem }
.card { margin: 1rem 0 }
a.button { display: inline-block; padding: .55rem 1.25rem; border-radius: .4rem; font-weight: 600; text-decoration: none;
  background: var(--accent); color: var(--on-accent) }
.notice { padding: .75rem 1rem; background: var(--card); border: 1px solid var(--line); border-radius: .4rem;
  border-left: .3rem solid var(--tone) }
div.notice { margin: 1rem 0 }
.notice p { margin: 0 0 .75rem }
.inline { display: flex; flex-wrap: wrap; align-items: center; gap: .5rem .75rem }
.inline label, .inline button { margin: 0 }
.inline input { width: 6rem; text-align: right }
.good { --tone: var(--good) }
.bad { --tone: var(--bad) }
.plain { --tone: var(--soft) }
.badge { padding: .1rem .6rem; border: 1px solid; border-radius: 1rem; color: var(--tone); font-size: .85rem;
  font-weight: 600; white-space: nowrap }
table { width: 100%; border-collapse: collapse }
th, td { padding: .65rem .5rem; text-align: left }
tr > :first-child { padding-left: 0 }
tr > :last-child { padding-right: 0 }
thead th { padding-top: 0; color: var(--soft); font-size: .85rem }
tbody tr { border-top: 1px solid var(--line) }
tbody th, tbody label { margin: 0; font-weight: 600 }
td { overflow-wrap: anywhere }
td input { width: 6rem; text-align: right }
small { display: block; color: var(--soft); font-weight: 400 }
.number { text-align: right; font-variant-numeric: tabular-nums; white-space: nowrap }
.total { margin: 0; padding-top: .65rem; border-top: 2px solid var(--line); text-align: right; font-weight: 700 }
dl { margin: 0; display: grid; grid-template-columns: repeat(auto-fit, minmax(8rem, 1fr)); gap: 1rem }
dt { color: var(--soft); font-size: .85rem; font-weight: 600 }
dd { margin: 0; overflow-wrap: anywhere }
@media (max-width: 40rem) {
  .extra { display: none }
  .card { padding: 1rem }
  table { font-size: .9rem }
  th, td { padding-inline: .3rem }
  .brand { flex: 1 0 100% }
  header form { flex: 1 0 100%; justify-content: space-between }
  nav { order: 1 }
}
`
