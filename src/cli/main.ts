#!/usr/bin/env node
import { loadBundle } from './bundle.js';

if (process.argv[2] === 'convert') {
  loadBundle().run();
} else {
  const { run } = await import('./program.js');
  await run({
    serve: () => import('./serve.js'),
    convert: () => import('./convert.js'),
    send: () => import('./send.js'),
    check: () => import('./check.js'),
    test: () => import('./test.js'),
    reload: () => import('./reload.js'),
    'dead-letters': () => import('./dead-letters.js'),
    backfill: () => import('./backfill.js'),
    'to-v2': () => import('./to-v2.js'),
    explain: () => import('./explain.js'),
    'order-set': () => import('./order-set.js'),
    replay: () => import('./replay.js'),
    backup: () => import('./backup.js'),
    move: () => import('./move.js'),
  });
}
