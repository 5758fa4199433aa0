import { h } from './dom.js';
import { showDialog } from './parts/dialogs.js';

const KEYS = [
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

export function listenToKeys() {
  addEventListener('keydown', (event) => {
    const action = ACTIONS.get(event.key);
    const isTaken = event.ctrlKey || event.metaKey || event.altKey;
    if (!action || isTaken || event.target.closest('input, textarea, select, dialog')) return;
    event.preventDefault();
    action();
  });
}

export function showKeys() {
  const rows = KEYS.map(([keys, meaning]) => [
    h(
      'dt',
      keys.map((key) => h('kbd', key)),
    ),
    h('dd', meaning),
  ]);
  showDialog('Keyboard shortcuts', h('dl.keys', rows));
}

function stepRow(step) {
  const links = [...document.querySelectorAll('main .row-link')];
  links[Math.max(0, links.indexOf(document.activeElement) + step)]?.focus();
}
