// Writes src/fhir/models/*.json: each release's types, with their elements in schema order.
//
//   node scripts/generate-fhir-models.js FOLDER
//
// FOLDER holds HL7's downloads as <version>/xsd/ and <version>/definitions/. The schemas give the
// structure. The definitions add what a schema cannot say, or says loosely: the targets of a
// reference, whether a choice is required, and which elements are summary or modifier elements.
import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { SaxesParser } from 'saxes';

const VERSIONS = {
  dstu1: '0.0.82',
  '0.4.0': '0.4.0-ci-20150214',
  dstu2: '1.0.2',
  '1.2.0': '1.2.0',
  '1.4.0': '1.4.0',
  r4: '4.0.1',
};
const RESOURCE_CONTAINERS = ['ResourceContainer', 'Resource.Inline'];
const FOREIGN_SCHEMAS = /atom|xhtml|^xml|opensearch|tombstone/;

function readXml(file) {
  const open = [{ children: [] }];
  const parser = new SaxesParser();
  parser.on('opentag', ({ name, attributes }) => {
    const node = { ...attributes, tag: name.replace(/^xs:/, ''), children: [] };
    open.at(-1).children.push(node);
    open.push(node);
  });
  parser.on('closetag', () => open.pop());
  parser.write(readFileSync(file, 'utf8')).close();
  return open[0].children[0];
}

const readJson = (file) => JSON.parse(readFileSync(file, 'utf8').replace(/^\uFEFF/, ''));
const children = (node, tag) => node.children.filter((child) => child.tag === tag);
const descendants = (node, ...tags) =>
  node.children.flatMap((child) =>
    tags.includes(child.tag) ? child : descendants(child, ...tags),
  );
const capitalise = (word) => word[0].toUpperCase() + word.slice(1);

function readSchema(folder) {
  const files = readdirSync(folder).filter((f) => f.endsWith('.xsd') && !FOREIGN_SCHEMAS.test(f));
  const chosen = files.includes('fhir-single.xsd') ? ['fhir-single.xsd'] : files.sort();
  const nodes = chosen.flatMap((file) => readXml(join(folder, file)).children);
  const named = (tag) => new Map(nodes.filter((n) => n.tag === tag).map((n) => [n.name, n]));
  return { complex: named('complexType'), simple: named('simpleType'), roots: named('element') };
}

/** The simple type of a primitive's `value` attribute. Other types have none. */
function valueTypeOf(node) {
  return node && descendants(node, 'attribute').find(({ name }) => name === 'value')?.type;
}

/** The schemas close these lists of codes, though the specification's pages bind them as extensible. */
const EXTENSIBLE = ['OrderSetItemType', 'ModuleMetadataType', 'ModuleMetadataFocusType'];

/** The schemas have a type for each list of codes, and spell a few primitives their own way. */
function resolveType(schema, name) {
  if (RESOURCE_CONTAINERS.includes(name)) return { type: 'Resource' };
  if (name === 'SampledDataDataType') return { type: 'string' };
  if (EXTENSIBLE.includes(name)) return { type: 'code' };
  if (name === 'xmlIdRef') return { type: 'id' };
  const valueType = valueTypeOf(schema.complex.get(name));
  if (!valueType?.endsWith('-list')) return { type: name.replace(/-primitive$/, '') };
  const codes = descendants(schema.simple.get(valueType), 'enumeration').map(({ value }) => value);
  return codes.length === 0 ? { type: 'code' } : { type: 'code', codes: [...new Set(codes)] };
}

/** `value` for `valueQuantity`. A profile of Quantity goes by that name; so may a reference. */
function choiceOf({ name, type }) {
  const suffixes = [capitalise(type), 'Quantity', 'Resource', 'Reference'];
  const suffix = suffixes.find((candidate) => name.endsWith(candidate));
  if (suffix === undefined) throw new Error(`${name} is not named for its type, ${type}`);
  return name.slice(0, -suffix.length);
}

function elementOf(schema, node, occurs = node) {
  return {
    ...(node.ref === 'xhtml:div'
      ? { name: 'div', type: 'xhtml' }
      : { name: node.name, ...resolveType(schema, node.type) }),
    required: occurs.minOccurs !== '0',
    repeats: occurs.maxOccurs === 'unbounded',
  };
}

function elementsOf(schema, complexType) {
  const attributes = descendants(complexType, 'attribute').map((node) => ({
    name: node.name,
    ...resolveType(schema, node.type),
    required: node.use === 'required' || node.name === 'url',
    attribute: true,
  }));
  const elements = descendants(complexType, 'element', 'choice').flatMap((node) => {
    if (node.tag === 'element')
      return node.ref?.endsWith(':Signature') ? [] : elementOf(schema, node);
    return children(node, 'element').map((form) => ({
      ...elementOf(schema, form, node),
      choice: choiceOf(form),
    }));
  });
  return [...attributes, ...elements];
}

function typeOf(schema, node) {
  const { name } = node;
  if (valueTypeOf(node)) return { kind: 'primitive', base: 'Element', elements: [] };
  const [derivation] = descendants(node, 'extension', 'restriction');
  const base = derivation?.base;
  if (name === 'Binary' && base === 'xs:base64Binary') return dstu1Binary();
  const isResource = schema.roots.has(name) || name === 'Resource' || name === 'DomainResource';
  const kind = isResource ? 'resource' : name.includes('.') ? 'backbone' : 'datatype';
  // A restriction (Age, of Quantity) only repeats its base.
  return {
    kind,
    base,
    elements: derivation?.tag === 'restriction' ? [] : elementsOf(schema, node),
  };
}

/** In XML, DSTU1's Binary has its content as text. These are its elements in JSON. */
function dstu1Binary() {
  const elements = [
    { name: 'id', type: 'id', attribute: true },
    { name: 'contentType', type: 'string', required: true, attribute: true },
    { name: 'content', type: 'base64Binary' },
  ];
  return { kind: 'resource', elements };
}

function typesOf(schema) {
  const types = new Map([['xhtml', { kind: 'primitive', elements: [] }]]);
  for (const [name, node] of schema.complex) {
    if (resolveType(schema, name).type === name) types.set(name, typeOf(schema, node));
  }
  return types;
}

function definitionsInXml(file) {
  const values = (node, tag) => children(node, tag).map(({ value }) => value);
  const snapshots = descendants(readXml(file), 'StructureDefinition', 'snapshot')
    .filter((node) => node.tag === 'snapshot' || values(node, 'constrainedType').length === 0)
    .filter((node) => !values(node, 'derivation').includes('constraint'));
  return snapshots
    .flatMap((node) => (node.tag === 'snapshot' ? node : children(node, 'snapshot')))
    .flatMap((snapshot) => children(snapshot, 'element'))
    .map((element) => ({
      path: values(element, 'path')[0],
      min: Number(values(element, 'min')[0]),
      isSummary: values(element, 'isSummary')[0] === 'true',
      isModifier: values(element, 'isModifier')[0] === 'true',
      profiles: children(element, 'type')
        .filter((type) => values(type, 'code')[0] === 'Reference')
        .flatMap((type) => values(type, 'profile')),
    }));
}

function definitionsInJson(file) {
  const root = readJson(file);
  return (root.entry?.map((entry) => entry.resource ?? entry.content) ?? [root])
    .filter(({ derivation }) => derivation !== 'constraint')
    .flatMap((profile) => (profile.snapshot ?? profile.structure?.[0])?.element ?? [])
    .map((element) => {
      const {
        min,
        isSummary,
        isModifier,
        type = [],
      } = element.definition?.max === undefined ? element : element.definition;
      const references = type.filter(({ code }) => code?.endsWith('Reference'));
      const profiles = references.flatMap((each) => each.targetProfile ?? each.profile ?? []);
      return { path: element.path, min, isSummary, isModifier, profiles };
    });
}

function definitionFiles(folder, name) {
  if (name === 'r4') {
    const main = createRequire(import.meta.url).resolve('@medplum/definitions');
    const r4 = join(main.slice(0, main.lastIndexOf('dist')), 'dist/fhir/r4');
    return [join(r4, 'profiles-types.json'), join(r4, 'profiles-resources.json')];
  }
  // The 0.4.0 schema is that of a later build than the published definitions.
  const definitions = join(folder, name === '0.4.0' ? name : VERSIONS[name], 'definitions');
  const files = existsSync(definitions) ? readdirSync(definitions).sort() : [];
  return files.filter((file) => file.includes('profile')).map((file) => join(definitions, file));
}

/** The elements that a path names: one, or each form of a choice. Inherited ones are left out. */
function elementsAt(types, path) {
  const [root, ...steps] = path.split('.');
  let found = [{ type: root }];
  for (const step of steps) {
    const elements = types.get(found[0]?.type)?.elements ?? [];
    found = elements.filter(({ name, choice }) => step === (choice ? `${choice}[x]` : name));
  }
  return steps.length === 0 ? [] : found;
}

function applyDefinition(types, { path, min, isSummary, isModifier, profiles }) {
  const targets = [...new Set(profiles.map((url) => url.split('/').at(-1)))];
  const known = targets.filter((target) => types.get(target)?.kind === 'resource');
  const isLimited = known.length > 0 && !targets.includes('Resource') && !targets.includes('Any');
  for (const element of elementsAt(types, path)) {
    if (isSummary) element.summary = true;
    if (isModifier) element.modifier = true;
    if (element.choice && min > 0) element.required = true;
    if (isLimited && /^(Resource)?Reference$/.test(element.type)) element.targets = known;
  }
}

/** The form that `unpackElement` in src/fhir/model.ts reads. */
function packElement({ name, type, required, repeats, choice, codes, targets, ...marks }) {
  const clash = codes?.find((code) => /[,;|]/.test(code));
  if (clash) throw new Error(`the code "${clash}" of ${name} holds a separator`);
  const cardinality = `${required ? 1 : 0}..${repeats ? '*' : 1}`;
  const lists = [codes?.join('|'), targets?.join('|')];
  const flags = [marks.attribute && 'a', marks.summary && 's', marks.modifier && 'm'].join('');
  return [name, type, cardinality, choice, ...lists, flags].join(',').replace(/,+$/, '');
}

/** One type a line, so that a change reads well in a diff. */
function modelText(version, types) {
  const lines = [...types.keys()].sort().map((name) => {
    const { kind, base, elements } = types.get(name);
    const unknown = elements.find(({ type }) => !types.has(type));
    if (unknown) throw new Error(`${version}: ${name}.${unknown.name} has no type ${unknown.type}`);
    const packed = [kind, base, ...elements.map(packElement)].join(';');
    return `"${name}":${JSON.stringify(packed)}`;
  });
  const source = `Generated by scripts/generate-fhir-models.js from the schemas and definitions of HL7 FHIR ${version}, (c) HL7. FHIR is a registered trademark of HL7.`;
  return `{"source":"${source}",\n"types":{\n${lines.join(',\n')}\n}}\n`;
}

const folder = process.argv[2];
if (folder === undefined) {
  console.error('usage: node scripts/generate-fhir-models.js FOLDER');
  process.exit(2);
}
for (const [name, version] of Object.entries(VERSIONS)) {
  const types = typesOf(readSchema(join(folder, version, 'xsd')));
  for (const file of definitionFiles(folder, name)) {
    const definitions = file.endsWith('.xml') ? definitionsInXml(file) : definitionsInJson(file);
    for (const definition of definitions) applyDefinition(types, definition);
  }
  const file = new URL(`../src/fhir/models/${name}.json`, import.meta.url);
  writeFileSync(file, modelText(version, types));
  console.log(`${name}: ${types.size} types`);
}
