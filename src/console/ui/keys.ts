/** The keyboard shortcuts that work on every screen. */
import { closest, h } from './dom.js';
import { showDialog } from './parts/dialogs.js';

const KEYS: [keys: string[], meaning: string][] = [
  [['/'], 'Find an order'],
  [['j', 'k'], 'Next and previous row of a list'],
  [['Enter'], 'Open the row'],
  [['↑', '↓'], 'In a message: next and previous field or line'],
  [['←', '→'], 'In a message: cross between a field and its FHIR. In a chart: the bars'],
  [['Ctrl', 'Enter'], 'In the workbench: convert'],
  [['?'], 'This list'],
];

const ACTIONS = new Map([
  ['/', () => document.getElementById('find')?.focus()],
  ['j', () => stepRow(1)],
  ['k', () => stepRow(-1)],
  ['?', showKeys],
]);

export function listenToKeys(): void {
  addEventListener('keydown', (event) => {
    const action = ACTIONS.get(event.key);
    const hasModifier = event.ctrlKey || event.metaKey || event.altKey;
    if (!action || hasModifier || closest(event, 'input, textarea, select, dialog')) return;
    event.preventDefault();
    action();
  });
}

export function showKeys(): void {
  const rows = KEYS.map(([keys, meaning]) => [
    h(
      'dt',
      keys.map((key) => h('kbd', key)),
    ),
    h('dd', meaning),
  ]);
  showDialog('Keyboard shortcuts', h('dl.keys', rows));
}

function stepRow(step: number): void {
  const links = [...document.querySelectorAll<HTMLElement>('main .row-link')];
  links[Math.max(0, links.findIndex((link) => link === document.activeElement) + step)]?.focus();
}
