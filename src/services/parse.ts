import type * as Yaml from 'yaml';
import { Failure } from '../errors.js';
import { parseYaml } from '../files/yaml.js';
import { kindOf } from './kinds/index.js';
import { type ServiceEntry, servicesFile } from './schema.js';

export interface ParsedServices {
  /** With its comments, for editing. */
  document: Yaml.Document;
  services: ServiceEntry[];
}

/** A fault in a services file. */
export class ServicesFault extends Failure {
  constructor(
    file: string,
    line: number,
    readonly field: string,
    readonly fault: string,
  ) {
    super(
      'SERVICES_INVALID',
      `${file}, line ${line}: ${field} ${fault}`,
      'Mend that line and try again. Nothing was changed.',
    );
  }
}

export function parseServices(text: string, file: string): ParsedServices {
  const { document, data, faultAt } = parseYaml(
    text,
    servicesFile,
    (...fault) => new ServicesFault(file, ...fault),
    { services: [] },
  );
  const names = new Set<string>();
  for (const [index, { name, auth, pattern }] of data.services.entries()) {
    if (names.has(name))
      throw faultAt(['services', index, 'name'], `must be unique, and "${name}" is taken`);
    names.add(name);
    const fault = kindOf(auth)?.fault?.(auth, pattern);
    if (fault) throw faultAt(['services', index, 'auth', fault[0]], fault[1]);
  }
  return { document, services: data.services };
}
