import { describe, expect, it } from 'vitest';
import { formatTime, isTimeZone, offsetAt, parseTime } from '../../src/v2/time.js';

describe('parseTime', () => {
  it('keeps the digits of a fraction, and the offset', () => {
    expect(parseTime('20240229235958.120-0330')).toEqual({
      ...{ year: 2024, month: 2, day: 29, hour: 23, minute: 59, second: 58 },
      ...{ fraction: '120', offset: -210, precision: 'second' },
    });
  });

  it('gives only the parts that were sent', () => {
    expect(parseTime('202601')).toEqual({ year: 2026, month: 1, fraction: '', precision: 'month' });
    expect(parseTime('2026010508-0000')).toMatchObject({ precision: 'hour', offset: 0 });
  });

  it.each([
    ['20261341', 'month 13'],
    ['19000229', 'day 29'],
    ['20260431', 'day 31'],
    ['00000000', 'year 0'],
    ['202601012400', 'hour 24'],
    ['202601010060', 'minute 60'],
    ['20260101+1500', 'offset +1500'],
    ['202601011200.5', 'a fraction without seconds'],
    ['2026010', 'the form is YYYYMMDDHHMMSS+ZZZZ'],
    ['today', 'the form is YYYYMMDDHHMMSS+ZZZZ'],
  ])('says of %s: %s', (text, cause) => expect(parseTime(text)).toBe(cause));
});

describe('offsetAt', () => {
  it.each([
    ['America/New_York', '202601151200', -300],
    ['America/New_York', '202607151200', -240],
    // On 8 March the clocks go from 02:00 to 03:00, and on 1 November from 02:00 to 01:00.
    ['America/New_York', '202603080230', -300],
    ['America/New_York', '202603080300', -240],
    ['America/New_York', '202611010130', -240],
    ['America/New_York', '202611010200', -300],
    ['America/New_York', '200603201200', -300],
    ['Pacific/Auckland', '202609270300', 780],
    ['Asia/Kathmandu', '20260115', 345],
    ['Europe/London', '20260115', 0],
    ['-03:30', '20260115', -210],
  ])('in %s at %s is %i minutes', (zone, time, offset) => {
    expect(offsetAt(zone, parseTime(time))).toBe(offset);
  });
});

it('time zones are known by name or offset', () => {
  const names = ['Europe/Berlin', 'UTC', '+0530', 'Europe/Nowhere', '+2500', ''];
  expect(names.filter(isTimeZone)).toEqual(['Europe/Berlin', 'UTC', '+0530']);
});

it('an instant is written in UTC', () => {
  expect(formatTime(Date.parse('2026-01-05T09:30:01.999+01:00'))).toBe('20260105083001+0000');
});
