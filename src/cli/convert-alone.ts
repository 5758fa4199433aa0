/** The entry of the bundle: the program with `convert` as its only command. */
import { run } from './program.js';

void run({ convert: () => import('./convert.js') });
