// What would otherwise show only halfway through a deploy, or in its first job.

import { FUNCTIONS } from '../../infra/template.ts';
import { printWarnings } from '../build/bundle.ts';
import { sizeOfTree } from '../build/service-files.ts';
import { SetupError } from '../errors.ts';
import { homeOf } from '../service/catalog.ts';
import type { Architecture, ServiceDescription } from '../service/description.ts';
import { formatSize } from '../text.ts';
import { findingsOf } from './fitness.ts';
import type { Project } from './project.ts';

const MAX_ENVIRONMENT_BYTES = 4000;
const MAX_FUNCTION_NAME = 64;
const MAX_BUNDLE_BYTES = 262_144_000;

export function checkProject(project: Project): void {
  checkSettingsAgree(project);
  checkNames(project);
  checkEnvironmentSize(project);
}

/** A variable that is left over in a shell must not bring back a withdrawn key, or open the stack. */
function checkSettingsAgree({ overridden }: Project): void {
  if (overridden.length === 0) return;
  throw new SetupError(
    `The shell and serverless.yml have different values for ${overridden.join(', ')}. Unset the one that you do not mean.`,
  );
}

function checkEnvironmentSize({ serverless: { service } }: Project): void {
  for (const name of FUNCTIONS) {
    // A reference takes about as much room as the name that it stands for.
    const size = Buffer.byteLength(
      JSON.stringify({ ...service.provider.environment, ...service.functions[name]?.environment }),
    );
    if (size > MAX_ENVIRONMENT_BYTES) {
      throw new SetupError(
        `The variables of ${name} take ${size} bytes, and Lambda allows ${MAX_ENVIRONMENT_BYTES}. That is room for about 45 API keys.`,
      );
    }
  }
}

function checkNames({ name: stack, serverless: { service } }: Project): void {
  const names = FUNCTIONS.map((key) => service.functions[key]?.name ?? '');
  const [longest = ''] = names.sort((a, b) => b.length - a.length);
  if (longest.length <= MAX_FUNCTION_NAME) return;
  throw new SetupError(
    `The function ${longest} has a name of ${longest.length} characters, and Lambda allows ${MAX_FUNCTION_NAME}. Shorten "service:" in serverless.yml, or the stage, so that ${stack} loses ${longest.length - MAX_FUNCTION_NAME}.`,
  );
}

/** Refuses what is certain to fail, and warns of the rest. `bundle` has the files of all services. */
export function checkPrograms({ serverless }: Project, services: ServiceDescription[], bundle: string): void {
  const { provider, functions } = serverless.service;
  const findings = services.flatMap((service) => {
    const own = functions[service.synchronous && !service.function ? 'start' : 'worker'];
    return findingsOf(service, homeOf(bundle, service), {
      architecture: (own?.architecture ?? provider.architecture) as Architecture,
      hasLayers: !!(own?.layers ?? provider.layers)?.length,
    });
  });
  printWarnings(services);
  for (const { certain, text } of findings) if (!certain) console.error(`Warning: ${text}`);
  const faults = findings.filter(({ certain }) => certain).map(({ text }) => text);
  if (faults.length > 0) throw new SetupError(faults.join('\n'));
}

export function checkBundleSize(services: ServiceDescription[], bundle: string): void {
  const size = sizeOfTree(bundle);
  if (size <= MAX_BUNDLE_BYTES) return;
  const [largest] = services
    .map((service) => ({ name: service.name, bytes: sizeOfTree(homeOf(bundle, service)) }))
    .sort((a, b) => b.bytes - a.bytes);
  throw new SetupError(
    `${largest?.name}: Its files take ${formatSize(largest?.bytes ?? 0)} of a bundle of ${formatSize(size)}, and Lambda allows ${formatSize(MAX_BUNDLE_BYTES)} with the layers. Add software: { apt: [] }, which gives it an image of up to 10 GB.`,
  );
}
