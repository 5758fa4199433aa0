const NUMERIC = new Intl.Collator('en', { numeric: true });

/** 1.10.0 is newer than 1.9.0, and 2.0.0 than 2.0.0-beta. No version at all is the oldest. */
export function compareVersions(a = '', b = ''): number {
  const [[releaseA, labelA], [releaseB, labelB]] = [partsOf(a), partsOf(b)];
  return (
    NUMERIC.compare(releaseA, releaseB) ||
    Number(labelA === '') - Number(labelB === '') ||
    NUMERIC.compare(labelA, labelB)
  );
}

function partsOf(version: string): [release: string, label: string] {
  const [, release = version, label = ''] = /^([^-]+)-(\D.*)$/.exec(version) ?? [];
  return [release, label];
}
