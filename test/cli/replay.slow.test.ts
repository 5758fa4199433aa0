import { readdirSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { DESCRIBED, filled, NO_GENDER, tables } from '../replay/support.js';
import { configFile, eventually, spawnCommand, temporaryFolder } from '../support/bridge.js';
import { order, pid } from '../support/messages.js';

const replay = (...args: string[]) => spawnCommand(['replay', ...args]).ended;

describe('orderbridge replay', () => {
  it('previews for people and as JSON, writes once, and then finds nothing', async () => {
    const { data, current } = await filled([order({ patient: pid('1001', 'Berg\x1b[2J^Maja') })]);
    const [{ id }] = await current('Patient');
    const [folder] = tables(
      'Patient: { elements: { gender: { value: other }, birthDate: none, name: none } }',
    );
    const args = ['--config', configFile(`data: ${data}\nmappings: [${folder}]`)];

    const preview = await replay(...args, '--dry-run');
    expect(preview.stdout).toContain(`update Patient/${id} (version 2)\n`);
    expect(preview.stdout).toContain(
      '    ~ gender: "female" → "other"\n    - birthDate: "1980-02-14"\n',
    );
    expect(preview.stdout).not.toContain('\x1b');
    expect(preview.stderr).toMatch(/would change 1 resource .* Nothing was changed/);
    expect(JSON.parse((await replay(...args, '--dry-run', '--json')).stdout)).toMatchObject({
      resource: `Patient/${id}`,
      action: 'update',
      differences: expect.arrayContaining([{ path: 'gender', before: 'female', after: 'other' }]),
    });
    expect(await replay(...args)).toMatchObject({
      code: 0,
      stdout: `update Patient/${id} (version 2)\n`,
    });
    expect(await replay(...args)).toEqual({
      code: 0,
      stdout: '',
      stderr: 'Read 1 message. No resource differs.\n',
    });
  });

  it('is finished by the next run after SIGKILL, which clears its scratch store away', async () => {
    const { data, current, receive } = await filled([]);
    await Promise.all(Array.from({ length: 150 }, (_, n) => receive(order({ placer: `P${n}` }))));
    const args = ['replay', '--data', data, '--mappings', ...tables(`${NO_GENDER}\n${DESCRIBED}`)];
    const env = { TMPDIR: temporaryFolder() };
    const killed = spawnCommand(args, env);
    killed.child.stdout.once('data', () => killed.child.kill('SIGKILL'));
    await eventually(() => expect(killed.output.stdout).not.toBe(''));
    await killed.ended;

    expect((await spawnCommand(args, env).ended).code).toBe(0);
    const responses = (await current('OrderResponse')).map(
      (each) => `${each.description} ${each.version}`,
    );
    expect(responses).toEqual(Array(150).fill('NW 2'));
    expect(readdirSync(env.TMPDIR)).toEqual([]);
  });

  it('names a message that a new store cannot take, once, and exits 1', async () => {
    const { data } = await filled([order()]);
    const config = configFile(`data: ${data}\nlimits: { segments: 2 }`);
    expect(await replay('--config', config, '--into', temporaryFolder())).toMatchObject({
      code: 1,
      stdout: expect.stringMatching(/^leave {2}message 1 was accepted, and today it is refused: /),
    });
  });

  it('exits 2 for wrong usage, and 1 where there is no store', async () => {
    const runs = await Promise.all([
      replay('--since', '2026-02-30'),
      replay('--into', 'new', '--dry-run'),
      replay('--data', temporaryFolder()),
    ]);
    expect(runs.map(({ code }) => code)).toEqual([2, 2, 1]);
    expect(runs[0].stderr).toContain('Write it as 2026-03-02');
    expect(runs[2].stderr).toContain('there is no store');
  });
});
