/** The banners at the top of the overview: one for each part of the bridge that is not working. */
import type { DestinationView, Overview } from '../../routes/overview.js';
import { h, type Content } from '../dom.js';
import { count, duration, moment, sentence } from '../format.js';
import { banner } from '../parts/basics.js';
import { href } from '../router.js';

export function alerts({
  storeFault,
  listeners,
  folders,
  destinations,
  reloads,
  now,
}: Overview): Content {
  const [reload] = reloads;
  return [
    storeFault &&
      banner(
        'bad',
        'The store cannot be written, so every message is refused.',
        sentence(storeFault),
      ),
    listeners.map(
      ({ name, listening }) => !listening && banner('bad', `Listener ${name} is down.`),
    ),
    folders.map(
      ({ folder, trouble }) =>
        trouble && banner('bad', `Drop folder ${folder} is failing.`, sentence(trouble)),
    ),
    destinations.map((destination) => destinationAlert(destination, now)),
    reload?.fault &&
      banner(
        'warn',
        `The reload at ${moment(reload.at)} failed, so the earlier settings still run.`,
        h('span.reason', reload.fault),
      ),
  ];
}

function destinationAlert(destination: DestinationView, now: number): Content {
  const { name, state, cause, downSince, backlog, oldestAt, stuck = 0 } = destination;
  const waiting =
    oldestAt !== undefined &&
    `${count(backlog, 'delivery')} waiting, the oldest for ${duration(now - oldestAt)}.`;
  if (state === 'down' || state === 'failing') {
    const since = downSince === undefined ? '' : ` since ${moment(downSince)}`;
    return banner('bad', `Destination ${name} has been ${state}${since}.`, [
      cause && `${sentence(cause)} `,
      waiting,
    ]);
  }
  if (state === 'not configured' && waiting) {
    return banner(
      'warn',
      `Destination ${name} is not in the settings, so nothing is sent to it.`,
      waiting,
    );
  }
  const link = h(
    'a',
    { href: href('attention', { show: 'failing', destination: name }) },
    'See why',
  );
  return (
    stuck > 0 && banner('bad', `Destination ${name} has ${count(stuck, 'stuck delivery')}.`, link)
  );
}
