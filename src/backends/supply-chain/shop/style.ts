export const SHOP_STYLE = `
.retailer { --tone: #1f5fbf } .warehouse { --tone: #0b7368 } .manufacturer { --tone: #9a5200 }
.other { --tone: #6b46a8 } .trouble { --tone: var(--bad) }
@media (prefers-color-scheme: dark) {
  .retailer { --tone: #82b1ff } .warehouse { --tone: #62d3c4 } .manufacturer { --tone: #f0b567 } .other { --tone: #c3a6f5 }
}
.steps { display: flex; gap: .4rem; margin: 0 0 1.5rem; padding: 0; list-style: none; font-size: .85rem; color: var(--soft) }
.steps li { flex: 1; padding-top: .35rem; border-top: 4px solid var(--accent) }
.steps [aria-current] { color: var(--ink); font-weight: 700 }
.steps [aria-current] ~ li { border-color: var(--line) }
.lead { margin: 0; font-size: 1.35rem; font-weight: 600 }
.actions { display: flex; flex-wrap: wrap; align-items: center; gap: .75rem 1.5rem }
.actions button { margin: 0 }
.chain { display: grid; grid-template-columns: repeat(auto-fit, minmax(13rem, 1fr)); gap: 1rem; margin: 1.5rem 0; padding: 0 }
.chain .card { display: flex; flex-direction: column; align-items: start; margin: 0; padding: 1.1rem; border-top: 4px solid var(--tone) }
.chain h2 { margin: 0; color: var(--tone) }
.chain .badge { font-size: .8rem }
.chain p { flex: 1; margin: .25rem 0 1rem }
.roles { padding-block: .5rem }
.role { display: grid; grid-template-columns: 10rem 1fr; align-items: center; gap: .4rem 1rem; padding: .6rem 0 }
.role + .role { border-top: 1px solid var(--line) }
.role h2 { margin: 0; font-size: 1rem; color: var(--tone) }
.role > div { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(19rem, 100%), 1fr)); gap: .5rem }
.role label { display: flex; align-items: center; gap: .75rem; margin: 0; padding: .4rem .75rem; line-height: 1.3;
  border: 1px solid var(--line); border-radius: .4rem; overflow-wrap: anywhere; cursor: pointer }
.role label:has(:checked) { border-color: var(--tone); background: color-mix(in srgb, var(--tone) 6%, transparent) }
.role input { flex: none; width: 1rem; height: 1rem; margin: 0; accent-color: var(--tone) }
.customer { display: grid; grid-template-columns: repeat(auto-fit, minmax(14rem, 1fr)); gap: 1rem }
.customer label { margin: 0 }
.customer input { margin-top: .25rem; font-weight: 400 }
.timeline { --lane: 4.75rem; padding-top: 0 }
.parties { position: sticky; top: 0; z-index: 1; display: flex; padding: 1rem 0 .5rem; background: var(--card);
  border-bottom: 1px solid var(--line) }
.parties span { flex: none; width: var(--lane); color: var(--tone); font-weight: 700; line-height: 1.2; text-align: center;
  word-spacing: 100vw }
@media (width > 54rem) { .parties span::first-line { font-size: .66rem; font-weight: 400 } }
.timeline ol { margin: 0; padding: 0; list-style: none }
.timeline li, .lanes { display: flex }
.timeline li:hover { background: color-mix(in srgb, var(--tone) 7%, transparent) }
.timeline p { min-width: 0; margin: 0; padding: .45rem 0 .45rem .75rem; font-size: .9rem; line-height: 1.35; overflow-wrap: anywhere }
.timeline code { margin-right: .3rem; color: var(--tone); font-size: 1em; font-weight: 700 }
.lane { position: relative; flex: none; width: var(--lane); background: linear-gradient(var(--line), var(--line)) center / 2px 100% no-repeat }
.lane b { position: absolute; inset: calc(50% - 7px) calc(50% - 7px); border-radius: 50%; background: var(--tone);
  box-shadow: 0 0 0 2px var(--card) }
.lane i { position: absolute; top: calc(50% - 1px); height: 2px; background: var(--tone) }
.lane .left { left: 0; right: 50% }
.lane .right { left: 50%; right: 0 }
.lane .head::after { content: ''; position: absolute; top: -4px; border: 5px solid transparent }
.lane .left.head::after { right: 0; border-left: 8px solid var(--tone); border-right: 0 }
.lane .right.head::after { left: 0; border-right: 8px solid var(--tone); border-left: 0 }
.lane:has(b) .left.head { right: calc(50% + 8px) }
.lane:has(b) .right.head { left: calc(50% + 8px) }
@media (width <= 54rem) {
  .timeline { --lane: 1.25rem }
  .parties { align-items: end }
  .parties span { writing-mode: vertical-rl; rotate: 180deg; line-height: var(--lane); font-size: .75rem; text-align: start; word-spacing: 0 }
}
@media (max-width: 40rem) {
  .steps { margin-bottom: 1rem }
  .steps span { position: absolute; clip-path: inset(50%); width: 1px; overflow: hidden; white-space: nowrap }
  .role { grid-template-columns: 1fr }
  td input { width: 4.5rem }
}
`
