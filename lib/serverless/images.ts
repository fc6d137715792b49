// The images of a deploy. Packaging only prepares their contexts, so it needs neither an engine nor a network.
import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { sub } from '../../infra/template.ts';
import { bundle, writeManifest } from '../build/bundle.ts';
import type { Source } from '../build/discover.ts';
import { openToAll } from '../build/service-files.ts';
import { SetupError } from '../errors.ts';
import { buildImage, type Recipe } from '../images/build.ts';
import { BUNDLE_IN_CONTEXT, digestOf, NODE_IN_CONTEXT, writeContext } from '../images/context.ts';
import { type ContainerEngine, findEngine, NO_ENGINE, runEngine } from '../images/engine.ts';
import { addNode, nodeAtHand } from '../images/node.ts';
import type { ImageDescription, ServiceDescription } from '../service/description.ts';
import type { Serverless } from './framework.ts';

const imagesFolder = (serverless: Serverless): string => join(serverless.serviceDir, '.serverless', 'images');

/** Gives the URI that the image will have. Its tag is a hash of its context, so that a change reaches its function and its task. */
export async function prepareImage(
  serverless: Serverless,
  service: ServiceDescription,
  source: Source,
): Promise<object> {
  const image = service.image as ImageDescription;
  const { architecture } = image;
  const context = join(imagesFolder(serverless), service.name);
  const code = join(context, BUNDLE_IN_CONTEXT);
  writeContext(context, image, source.folder, true);
  await bundle(code, ['container'], [source]);
  writeManifest(code, [service], dirname(source.folder));
  openToAll(code);
  const tag = `${service.name.toLowerCase()}-${digestOf(context, image)}`;
  if (nodeAtHand(architecture)) await addNode(join(context, NODE_IN_CONTEXT), architecture);
  writeFileSync(`${context}.json`, JSON.stringify({ service: service.name, tag, architecture }));
  const repository = serverless.getProvider('aws').naming.getEcrRepositoryName();
  return sub(`#{AWS::AccountId}.dkr.ecr.#{AWS::Region}.#{AWS::URLSuffix}/${repository}:${tag}`);
}

/** Builds the prepared images, and pushes them to the repository that the framework keeps for the stack. */
export async function pushImages(serverless: Serverless): Promise<void> {
  const folder = imagesFolder(serverless);
  const recipes = (existsSync(folder) ? readdirSync(folder) : [])
    .filter((name) => name.endsWith('.json'))
    .map((name) => JSON.parse(readFileSync(join(folder, name), 'utf8')) as Omit<Recipe, 'context'>);
  if (recipes.length === 0) return;
  const engine = await findEngine();
  if (!engine)
    throw new SetupError(
      `${NO_ENGINE}, and the image of ${recipes.map(({ service }) => service).join(' and ')} needs one.`,
    );
  const { repositoryUri } = await serverless.getProvider('aws').getOrCreateEcrRepository(false, 0);
  const tagged = recipes.map((recipe) => ({
    ...recipe,
    context: join(folder, recipe.service),
    tag: `${repositoryUri}:${recipe.tag}`,
  }));
  for (const recipe of tagged) await buildImage(engine, recipe, { say: console.error });
  await logIn(serverless, engine);
  for (const { tag } of tagged) await order(engine, ['push', tag]);
}

async function logIn(serverless: Serverless, engine: ContainerEngine): Promise<void> {
  const { ECRClient, GetAuthorizationTokenCommand } = await import('@aws-sdk/client-ecr');
  const client = new ECRClient(await serverless.getProvider('aws').getAwsSdkV3Config());
  const [grant] = (await client.send(new GetAuthorizationTokenCommand())).authorizationData ?? [];
  const [user = '', password] = Buffer.from(grant?.authorizationToken ?? '', 'base64')
    .toString()
    .split(':');
  await order(
    engine,
    ['login', '--username', user, '--password-stdin', new URL(String(grant?.proxyEndpoint)).host],
    password,
  );
}

async function order(engine: ContainerEngine, args: string[], input?: string): Promise<void> {
  const { child, exit } = runEngine(engine, args, { onLine: (line) => console.error(line) });
  child.stdin.end(input);
  const { code, lastLines } = await exit;
  if (code !== 0) throw new SetupError(`${engine.command} ${args[0]} failed:\n${lastLines}`);
}
