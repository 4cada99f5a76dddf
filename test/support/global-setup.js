import { execFileSync } from 'node:child_process';
import { presetNamed } from '../../src/agents/presets.ts';
import { ensureImage, workshopHere } from '../../src/image/ensure.ts';
import { agentRecipe, gateRecipe } from '../../src/image/recipes.ts';
import { findEndpoint } from '../../src/sandbox/engine/endpoint.ts';
import { connectEngine } from '../../src/sandbox/engine/engine.ts';
import { makeCertificates } from './certificates.js';

const SKIPPED = `
The container tests were SKIPPED: no Docker engine answers.
To run them, start Docker and run \`npm test\` again. On Debian with no Docker, run \`sudo .ci/run\`.
`;
const SHORTENED = `This quick pass also SKIPPED the tests tagged "heavy" (the rarer cases that take seconds,
and big outside clients), gave property tests a tenth of their runs, and ran most commands in a Node
that it kept for the next.
To run those in full with no Docker: \`npm test -- test/\`
`;

export default async function setup(project) {
  const { hasEngine, isQuick } = project.getProvidedContext().pass;
  // It doubles the time that each Node takes to start, and nothing here reaches the internet.
  if (isQuick) delete process.env.NODE_EXTRA_CA_CERTS;
  // Scenarios run dist/, which must be today's source.
  execFileSync(process.execPath, ['.config/build.js'], { stdio: 'inherit' });
  project.provide('certificates', makeCertificates());

  if (!hasEngine) {
    project.provide('engine', null);
    return () => console.log(isQuick ? SKIPPED + SHORTENED : SKIPPED);
  }
  const engine = await connectEngine(process.env);
  const shop = workshopHere(engine, process.env, (text) => process.stderr.write(text));
  const image = await ensureImage(agentRecipe(presetNamed('claude', '/nowhere')), shop);
  await ensureImage(gateRecipe(), shop);
  project.provide('engine', { url: findEndpoint(process.env).url, image });
}
