import { randomBytes } from 'node:crypto';

/** 60 random bits make this process's ids differ from those of other nodes and of earlier runs. */
const PROCESS = (randomBytes(8).readBigUInt64BE() >> 4n).toString(32).padStart(12, '0');

let count = 0;

/** An MSH-10 that was never used before. It has the 20 characters that versions to 2.5.1 allow. */
export function nextControlId(): string {
  return (PROCESS + (++count).toString(36).padStart(8, '0')).toUpperCase();
}
