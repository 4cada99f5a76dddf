// What the command gets for a service whose SDK signs its own request for a token.
import { join } from 'node:path';
import type { AuthorisedService } from '../../proxy/auth/types.js';

/** Of two services that set one variable, the first counts. */
const mintingIn = (services: AuthorisedService[]) =>
  services.flatMap(({ minting }) => minting ?? []).reverse();

/** The key files, which hold throw-away keys. */
export function standInFiles(services: AuthorisedService[], folder: string) {
  return mintingIn(services).flatMap(({ standIn }) =>
    standIn ? { path: join(folder, standIn.file.name), content: standIn.text() } : [],
  );
}

/** What an SDK needs beside the keys' placeholders. `folder` has the key files. */
export function standInVariables(services: AuthorisedService[], folder: string) {
  const all: Record<string, string> = {};
  for (const { standIn, variables } of mintingIn(services)) {
    Object.assign(all, variables);
    if (standIn) all[standIn.file.variable] = join(folder, standIn.file.name);
  }
  return all;
}

/** `variables`, with a throw-away key where one holds a private key's placeholder. */
export function withStandIns(variables: Record<string, string>, services: AuthorisedService[]) {
  const all = { ...variables };
  for (const { standIn } of mintingIn(services))
    for (const [name, value] of Object.entries(variables))
      if (value === standIn?.placeholder) all[name] = standIn.text();
  return all;
}
