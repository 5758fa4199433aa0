/**
 * Reads the secrets, certificates and folders that the settings name, and collects every fault in
 * them.
 */
import { createPrivateKey, X509Certificate } from 'node:crypto';
import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { createSecureContext } from 'node:tls';
import type { TlsSettings } from '../outbox/destination.js';
import { quote, reasonOf, type Problem } from '../common/problem.js';
import { decodeTextFile } from '../v2/text-file.js';
import type { SettingPath } from './config-file.js';
import type { ClientTlsOptions, Secret } from './options.js';
import type { Settings } from './settings.js';

/** Notepad adds `.txt` to a name, and Windows hides it. */
const SAVED_AS_TXT = /\.(ya?ml|csv|tsv|json|xml|cql)\.txt$/i;
const BEGIN_CERTIFICATE = '-----BEGIN CERTIFICATE-----';
const DAY_MS = 86_400_000;
const EXPIRY_NOTICE_DAYS = 30;

/** Its methods record a fault and go on, so that one run reports all that is wrong. */
export class SettingsChecker {
  /** What stops a bridge from starting. */
  readonly faults: Problem[] = [];
  readonly warnings: Problem[] = [];

  constructor(private readonly locate: Settings['locate']) {}

  fault(at: SettingPath, reason: string): void {
    this.faults.push({ code: 102, reason, location: this.locate(at) });
  }

  warn(at: SettingPath, reason: string): void {
    this.warnings.push({ code: 102, reason, location: this.locate(at) });
  }

  /** Reads a secret. Gives '' after recording a fault. */
  secret(at: SettingPath, secret: Secret): string {
    if (typeof secret === 'string') return secret;
    if ('env' in secret) {
      const value = process.env[secret.env] ?? '';
      if (value === '') this.fault(at, `the environment variable ${quote(secret.env)} is not set`);
      return value;
    }
    // Editors and `echo` end a file with line breaks that are no part of the secret.
    return this.file(at, secret.file).replace(/\n\s*$/, '');
  }

  /** Reads a secret in which any character counts, and warns of those that are likely a mistake. */
  password(at: SettingPath, secret: Secret): string {
    const password = this.secret(at, secret);
    if (password.includes('\ufffd')) {
      this.warn(at, 'a character is not UTF-8, and is read wrongly; save the secret as UTF-8');
    } else if (password !== password.trim()) {
      this.warn(at, 'the secret starts or ends with white space, which counts as part of it');
    }
    return password;
  }

  /**
   * Checks a folder of tables or modules, and warns of files that their names would keep unread.
   */
  sourceFolder(at: SettingPath, path: string): void {
    this.folder(at, path, 'is a fault');
    for (const name of namesUnder(path).filter((each) => SAVED_AS_TXT.test(each))) {
      this.warn(at, `${join(path, name)} is not read; remove .txt from its name`);
    }
  }

  folder(at: SettingPath, path: string, missing: 'is made' | 'is a fault'): void {
    try {
      const found = statSync(path, { throwIfNoEntry: missing === 'is a fault' });
      if (found?.isDirectory() === false) this.fault(at, `${path} is not a folder`);
    } catch (error) {
      this.fault(at, cannotRead(path, error));
    }
  }

  privateKey(at: SettingPath, secret: Secret): string {
    const pem = this.secret(at, secret);
    try {
      if (pem !== '') createPrivateKey(pem);
    } catch {
      this.fault(at, 'this is not an unencrypted private key in PEM form');
    }
    return pem;
  }

  tls(at: SettingPath, options: ClientTlsOptions): TlsSettings {
    const faultsBefore = this.faults.length;
    const { cert, key, passphrase, ca, servername } = options;
    if ((cert === undefined) !== (key === undefined)) {
      this.fault(at, 'cert and key go together: give both or neither');
    }
    const material = {
      ...(cert !== undefined && { cert: this.certificate([...at, 'cert'], cert) }),
      ...(key !== undefined && { key: this.file([...at, 'key'], key) }),
      ...(passphrase !== undefined && {
        passphrase: this.password([...at, 'passphrase'], passphrase),
      }),
      ...(ca !== undefined && { ca: this.certificate([...at, 'ca'], ca) }),
      ...(servername !== undefined && { servername }),
    };
    try {
      if (this.faults.length === faultsBefore) createSecureContext(material);
    } catch (error) {
      this.fault([...at, 'key'], keyFault(reasonOf(error)));
    }
    return material;
  }

  private certificate(at: SettingPath, path: string): string {
    const pem = this.file(at, path);
    if (pem === '') return pem;
    try {
      const expiry = new Date(new X509Certificate(pem).validTo);
      const daysLeft = (expiry.getTime() - Date.now()) / DAY_MS;
      // Expiry is only a warning, so that one lapsed certificate does not keep the other listeners
      // from starting.
      if (daysLeft < EXPIRY_NOTICE_DAYS) {
        const day = expiry.toISOString().slice(0, 10);
        this.warn(at, `the certificate ${daysLeft < 0 ? 'expired' : 'expires'} on ${day}`);
      }
    } catch {
      this.fault(at, `${path} is not a certificate in PEM form`);
      return pem;
    }
    // TLS passes over a damaged authority in a bundle, and then refuses the peers that it signed.
    pem
      .split(BEGIN_CERTIFICATE)
      .slice(1)
      .forEach((rest, index) => {
        if (!isCertificate(BEGIN_CERTIFICATE + rest))
          this.warn(at, `certificate ${index + 1} in ${path} is damaged`);
      });
    return pem;
  }

  private file(at: SettingPath, path: string): string {
    try {
      const text = decodeTextFile(readFileSync(path));
      if (text.trim() !== '') return text;
      this.fault(at, `${path} is empty`);
    } catch (error) {
      this.fault(at, cannotRead(path, error));
    }
    return '';
  }
}

function cannotRead(path: string, error: unknown): string {
  const missing = (error as NodeJS.ErrnoException).code === 'ENOENT';
  return missing ? `${path} does not exist` : `cannot read ${path} (${reasonOf(error)})`;
}

function keyFault(fromOpenSsl: string): string {
  if (/mismatch/.test(fromOpenSsl)) return 'the key is not that of the certificate';
  if (/decrypt|password|cancelled/.test(fromOpenSsl)) return 'the passphrase is missing or wrong';
  return `this is not a usable private key in PEM form (${fromOpenSsl})`;
}

function isCertificate(pem: string): boolean {
  try {
    new X509Certificate(pem);
    return true;
  } catch {
    return false;
  }
}

function namesUnder(folder: string): string[] {
  try {
    return readdirSync(folder, { recursive: true, encoding: 'utf8' });
  } catch {
    // The code that loads the folder reports why it cannot be read.
    return [];
  }
}
