import { describe, expect, it } from 'vitest';
import { parse } from '../../src/v2/parse.js';
import { refusal, xmlOrder } from './support.js';

const secondSegment = (body) => parse(xmlOrder('1', body)).segments[1].text;

describe('v2.xml', () => {
  it('gives the same message as pipes, through groups and repetitions', () => {
    const body = `<ORM_O01.PATIENT><PID>
      <PID.3> <CX.1>42</CX.1> <CX.4><HD.1>NORTH</HD.1><HD.3>ISO</HD.3></CX.4> </PID.3>
      <PID.3><CX.1>77</CX.1></PID.3>
      <PID.1>1</PID.1>
    </PID></ORM_O01.PATIENT>`;
    expect(parse(xmlOrder('9', body)).toString()).toBe(
      'MSH|^~\\&||||||||9\rPID|1||42^^^NORTH&&ISO~77\r',
    );
  });

  it('keeps text as text, and escape elements as escapes', () => {
    const text = 'a|b &amp; <![CDATA[<c>]]><escape V=".br"/>d\nOBX|1';
    expect(secondSegment(`<NTE><NTE.3>${text}</NTE.3></NTE>`)).toBe(
      'NTE|||a\\F\\b \\T\\ <c>\\.br\\d\\.br\\OBX\\F\\1',
    );
  });

  it('may use a namespace prefix', () => {
    const xml = xmlOrder('5').replace(/<(\/?)/g, '<$1v2:');
    expect(parse(xml).get('MSH-10')).toBe('5');
  });

  it('may be an ACK, whose root looks like a segment', () => {
    const xml = xmlOrder('5', '<MSA><MSA.1>AA</MSA.1></MSA>').replaceAll('ORM_O01', 'ACK');
    expect(parse(xml).get('MSA-1')).toBe('AA');
  });

  it('is read in the encoding that it declares', () => {
    const xml = `<?xml version="1.0" encoding="ISO-8859-2"?>${xmlOrder('\xa3')}`;
    expect(parse(Buffer.from(xml, 'latin1')).get('MSH-10')).toBe('Ł');
  });

  it.each([
    ['a declared entity', `<!DOCTYPE a [<!ENTITY e "x">]>${xmlOrder('&e;')}`, 'undefined entity'],
    ['tags that do not match', xmlOrder('1', '<PID></ORC>'), 'not well formed at its line 3'],
    ['a missing end', xmlOrder().replace('</ORM_O01>', ''), 'not well formed'],
    ['an unnumbered field', xmlOrder('1', '<PID><name/></PID>'), '"name"'],
    ['no message', '<Patient><id value="1"/></Patient>', 'not v2.xml'],
    ['two messages', `<batch>${xmlOrder()}${xmlOrder()}</batch>`, 'second message'],
    [
      'too many attributes',
      `<a ${Array.from({ length: 101 }, (_, n) => `a${n}=""`).join(' ')}/>`,
      '100 attributes',
    ],
    ['too much depth', '<a>'.repeat(101), '100 levels (depth)'],
  ])('is refused for %s', (_, xml, cause) => {
    expect(refusal(() => parse(xml)).reason).toContain(cause);
  });

  it('is held to the size limit in its pipe form too', () => {
    const xml = xmlOrder('1', `<NTE>${'<NTE.3><A.999/></NTE.3>'.repeat(10)}</NTE>`);
    const error = refusal(() => parse(xml, { limits: { messageBytes: 5000 } }));
    expect(error.reason).toContain('messageBytes');
  });
});
