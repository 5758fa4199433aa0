import { describe, expect, it } from 'vitest';
import { temporaryFolder } from '../support/bridge.js';
import { field, order, response, result } from '../support/messages.js';
import { contents, filled, runReplay } from './support.js';

describe('a new store in another release', () => {
  it('holds what a bridge of that release would have made, and the old one is as it was', async () => {
    const messages = [order(), response(), result(), order({ placer: 'P2', patient: '2002' })];
    const [old, into] = [await filled(messages), temporaryFolder()];
    const before = await contents(old.store);
    expect(await old.replay({ fhir: 'r4' }, { into })).toMatchObject({ messages: 4, findings: [] });

    const [built, native] = [
      await filled([], { data: into, release: 'r4' }),
      await filled(messages, { release: 'r4' }),
    ];
    expect((await built.current('Task')).map((task) => task.status)).toEqual([
      'completed',
      'requested',
    ]);
    expect(await contents(built.store)).toEqual(await contents(native.store));
    expect(await contents(old.store)).toEqual(before);
    expect((await built.replay()).findings).toEqual([]);
  });

  it('has the log, and knows resends, dropped files and sequence numbers', async () => {
    const [first, dropped] = [order({ sequence: 7 }), order({ placer: 'P2' })];
    const old = await filled([first, first, 'not a message', order({ placer: 'P3', sequence: 8 })]);
    await old.receive(dropped, { door: 'drop', once: 'file 1' });
    await old.store.log.resolve(3, 'dismissed');
    const into = temporaryFolder();
    await old.replay({ fhir: 'r4' }, { into });

    const built = await filled([], { data: into, release: 'r4' });
    for (const id of [1, 2, 3, 4, 5]) {
      const logged = await old.store.message(id);
      expect(await built.store.message(id)).toEqual({ ...logged, problems: expect.any(Array) });
    }
    const resent = await built.receive(first);
    expect([resent.outcome, resent.replies]).toEqual([
      'duplicate',
      (await old.store.message(1)).replies,
    ]);
    expect((await built.receive(dropped, { door: 'drop', once: 'file 1' })).messageId).toBe(5);
    expect(field((await built.receive(order({ placer: 'P4', sequence: 20 }))).reply, 'MSA-4')).toBe(
      '9',
    );
  });

  it('goes on after an interruption, and catches up with a running bridge', async () => {
    const [old, into] = [await filled([order(), response()]), temporaryFolder()];
    const stop = new AbortController();
    const request = { into, signal: stop.signal, progress: () => stop.abort() };
    expect((await old.replay({ fhir: 'r4' }, request)).messages).toBe(1);
    await old.receive(result());
    expect((await old.replay({ fhir: 'r4' }, { into })).messages).toBe(2);
    const built = await filled([], { data: into, release: 'r4' });
    expect(await built.outcomes()).toEqual(['accepted', 'accepted', 'accepted']);
    expect(await built.current('Task')).toMatchObject([{ status: 'completed', version: 3 }]);
  });

  it('names a message that it cannot apply, and keeps it as refused', async () => {
    const [old, into] = [await filled([order(), result()]), temporaryFolder()];
    const { left } = await old.replay({ fhir: 'r4', limits: { segments: 4 } }, { into });
    expect(left).toMatchObject([{ subject: 'message 2', cause: 'failed' }]);
    const built = await filled([], { data: into, release: 'r4' });
    expect(await built.outcomes()).toEqual(['accepted', 'refused']);
  });

  it('is not built over a store that is in use, or was begun from another log', async () => {
    const [old, other, into] = [
      await filled([order()]),
      await filled([order()]),
      temporaryFolder(),
    ];
    await expect(old.replay({}, { into: old.data })).rejects.toThrow(/the store that is replayed/);
    await other.replay({}, { into });
    await expect(old.replay({}, { into })).rejects.toThrow(/another log/);
    await other.store.close();
    await expect(old.replay({}, { into: other.data })).rejects.toThrow(/messages of its own/);
    await expect(runReplay({ data: old.data, fhir: 'r4' })).rejects.toThrow(
      /"orderbridge replay --fhir r4 --into DIR"/,
    );
  });
});
