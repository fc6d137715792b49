import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { globSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createClientAsync } from 'soap';
import { CLIENTS, DATA, run } from './tools.ts';

const SERVICES = { auth: 'AuthManager', gss: 'FileUtilities' };
const CLASS_PATH = '.:/usr/share/java/jaxws-rt.jar:/usr/share/java/jaxws-api.jar';

/** A class that has each method of a generated interface, and passes its call on. */
function implementationOf(home, name, source) {
  const methods = [
    ...source
      .replace(/@\w+\([^)]*\)/g, '')
      .matchAll(/public (?!interface)([\w<>.]+) (\w+)\(([^)]*)\)([^;]*);/g),
  ].map(([, type, method, parameters, throws]) => {
    const names = parameters.match(/\w+(?=\s*(,|$))/g) ?? [];
    const call = `Served.<${type
      .replace(/^boolean$/, 'Boolean')
      .replace(/^int$/, 'Integer')
      .replace(/^long$/, 'Long')
      .replace(
        /^void$/,
        'Object',
      )}, RuntimeException>call(answer, "${method}", ${names.join(', ') || 'new Object[0]'})`;
    return `public ${type} ${method}(${parameters}) ${throws} { ${type === 'void' ? '' : 'return '}${call}; }`;
  });
  return `package ${home}; import java.util.List;
    @javax.jws.WebService(endpointInterface = "${home}.${name}")
    public class Served implements ${name} {
      public interface Answer { Object to(String operation, Object[] arguments) throws java.lang.Exception; }
      final Answer answer;
      public Served(Answer answer) { this.answer = answer; }
      @SuppressWarnings("unchecked")
      static <T, E extends Throwable> T call(Answer answer, String operation, Object... arguments) throws E {
        try { return (T) answer.to(operation, arguments); } catch (java.lang.Exception error) { throw (E) error; }
      }
      ${methods.join('\n')}
    }`;
}

/** Runs Platform.java in `folder`, whose `store` is what GSS holds. Gives the process. */
export async function startPlatform(folder, port) {
  const inFolder = { cwd: folder };
  mkdirSync(join(folder, 'store'), { recursive: true });
  for (const [home, name] of Object.entries(SERVICES)) {
    const published = (type) => readFileSync(join(DATA, `caxman/platform/${name}.${type}`), 'utf8');
    writeFileSync(join(folder, `${name}.xsd`), published('xsd'));
    writeFileSync(
      join(folder, `${name}.wsdl`),
      published('wsdl')
        .replace(/location="http:\/\/127.0.0.1:PORT/, '$&/soap')
        .replaceAll('PORT', port),
    );
    writeFileSync(
      join(folder, 'local.wsdl'),
      published('wsdl')
        .replace(/http:[^"]*\?xsd=1/, `${name}.xsd`)
        .replaceAll('PORT', port),
    );
    await run('wsimport', ['-quiet', '-Xnocompile', '-p', home, '-s', '.', 'local.wsdl'], inFolder);
    writeFileSync(
      join(folder, home, 'Served.java'),
      implementationOf(home, name, readFileSync(join(folder, home, `${name}.java`), 'utf8')),
    );
  }
  await run(
    'javac',
    [
      '-nowarn',
      '-cp',
      CLASS_PATH,
      '-d',
      '.',
      join(CLIENTS, 'Platform.java'),
      ...globSync('*/*.java', inFolder),
    ],
    inFolder,
  );
  const java = spawn('java', ['-cp', CLASS_PATH, 'Platform', port, join(folder, 'store')], {
    ...inFolder,
    env: { ...process.env, LC_ALL: 'C.UTF-8' },
  });
  let errors = '';
  java.stderr.on('data', (text) => {
    errors += text;
  });
  await Promise.race([
    once(java.stdout, 'data'),
    once(java, 'close').then(() => java.killed || Promise.reject(new Error(errors))),
  ]);
  // A cold JVM could take longer over its first call than Bide waits for a manager.
  const manager = await createClientAsync(`http://127.0.0.1:${port}/AuthManager?wsdl`);
  await manager.validateSessionTokenAsync({ sessionToken: 'none' });
  return java;
}
