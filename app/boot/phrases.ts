// What the boot stage says, in the languages whose letters the console's own font has. Each {} stands for a value.
// The German and the French are model-translated.

const ENGLISH = {
  'wrong-password': 'The password or PIM is wrong. Check Caps Lock and the keyboard layout.',
  'other-password': '{} has another password. Enter alone starts without it.',
  shrinking: 'Making room on {}.',
  resuming: 'Going on with {}. Press P to pause.',
  encrypting: 'Encrypting {}. Press P to pause.',
  decrypting: 'Decrypting {}. Press P to pause.',
  reencrypting: 'Re-encrypting {}. Press P to pause.',
  'password-changed': 'The new password has replaced the old one.',
  'table-restored': 'The partition table has been restored.',
  'wiping-swap': 'Overwriting the old contents of swap.',
  'headers-restored': 'The headers of {} have been restored.',
  hibernated: 'The system is hibernated. The conversion waits for the next restart.',
  cloning: 'Copying the system into the hidden volume. If this is cut off, the same password begins it again.',
  'checking-clone': 'Checking the copy.',
  'other-kernel': 'The last start did not finish, so this one uses the kernel {}.',
  missing: 'The partition of {} has not been found.',
  'left-plain': '{} has changed since the set-up, and stays unencrypted.',
  askPassword: 'Enter the password of this system:',
  askPim: 'Enter the PIM [default]:',
  askStoredPim: 'Enter the PIM [stored]:',
  pretest: 'Coffer pretest: nothing is encrypted yet. Enter alone skips the test.',
  newPassword: 'Type the new password to test it. Until then the old one still works.',
  passed: 'The pretest has passed. The computer cannot be used while it is being encrypted.',
  askBegin: 'Type "begin" to encrypt now, or "undo" to remove the set-up. Enter alone starts the system:',
  askUndo: 'Type "undo" to remove the set-up. Enter alone starts the system:',
  askDecrypt: 'Type "begin" to decrypt the system for good. Enter alone starts it as it is:',
  askReencrypt: 'Type "begin" to give the system new keys. Enter alone calls that off:',
  noSuchAnswer: 'That was not one of the answers.',
  paused: 'Paused. You may switch off, and go on at the next start. Or press Enter to go on now:',
  progress: 'Done: {}  Speed: {}  Left: {}',
  starting: 'Starting the system.',
  goOn: 'Press Enter to go on:',
};

export type Phrase = keyof typeof ENGLISH;

const GERMAN: Record<Phrase, string> = {
  'wrong-password': 'Passwort oder PIM ist falsch. Prüfen Sie Feststelltaste und Tastaturbelegung.',
  'other-password': '{} hat ein anderes Passwort. Die Eingabetaste allein startet ohne diese Partition.',
  shrinking: 'Auf {} wird Platz geschaffen.',
  resuming: '{} wird fortgesetzt. P hält an.',
  encrypting: '{} wird verschlüsselt. P hält an.',
  decrypting: '{} wird entschlüsselt. P hält an.',
  reencrypting: '{} wird neu verschlüsselt. P hält an.',
  'password-changed': 'Das neue Passwort hat das alte ersetzt.',
  'table-restored': 'Die Partitionstabelle wurde wiederhergestellt.',
  'wiping-swap': 'Der alte Inhalt des Auslagerungsbereichs wird überschrieben.',
  'headers-restored': 'Die Header von {} wurden wiederhergestellt.',
  hibernated: 'Das System ist im Ruhezustand. Die Umwandlung wartet auf den nächsten Neustart.',
  cloning: 'Das System wird in das versteckte Volume kopiert. Nach einem Abbruch beginnt dasselbe Passwort von vorn.',
  'checking-clone': 'Die Kopie wird geprüft.',
  'other-kernel': 'Der letzte Start kam nicht zu Ende, daher nimmt dieser den Kernel {}.',
  missing: 'Die Partition von {} wurde nicht gefunden.',
  'left-plain': '{} hat sich seit der Einrichtung geändert und bleibt unverschlüsselt.',
  askPassword: 'Geben Sie das Passwort dieses Systems ein:',
  askPim: 'Geben Sie den PIM ein [Standard]:',
  askStoredPim: 'Geben Sie den PIM ein [gespeichert]:',
  pretest: 'Coffer-Vortest: Noch ist nichts verschlüsselt. Die Eingabetaste allein überspringt den Test.',
  newPassword: 'Geben Sie das neue Passwort ein, um es zu testen. Bis dahin gilt das alte noch.',
  passed: 'Der Vortest ist bestanden. Beim Verschlüsseln ist der Computer nicht nutzbar.',
  askBegin: '"begin" verschlüsselt jetzt, "undo" entfernt die Einrichtung. Die Eingabetaste allein startet:',
  askUndo: '"undo" entfernt die Einrichtung. Die Eingabetaste allein startet das System:',
  askDecrypt: '"begin" entschlüsselt das System dauerhaft. Die Eingabetaste allein startet es unverändert:',
  askReencrypt: '"begin" gibt dem System neue Schlüssel. Die Eingabetaste allein sagt das ab:',
  noSuchAnswer: 'Das war keine der Antworten.',
  paused: 'Angehalten. Sie können ausschalten und später fortfahren, oder jetzt mit der Eingabetaste:',
  progress: 'Fertig: {}  Tempo: {}  Rest: {}',
  starting: 'Das System wird gestartet.',
  goOn: 'Weiter mit der Eingabetaste:',
};

const FRENCH: Record<Phrase, string> = {
  'wrong-password': 'Le mot de passe ou le PIM est erroné. Vérifiez Verr. Maj et la disposition du clavier.',
  'other-password': '{} a un autre mot de passe. Entrée seule démarre sans cette partition.',
  shrinking: 'Libération de place sur {}.',
  resuming: 'Reprise de {}. P met en pause.',
  encrypting: 'Chiffrement de {}. P met en pause.',
  decrypting: 'Déchiffrement de {}. P met en pause.',
  reencrypting: 'Rechiffrement de {}. P met en pause.',
  'password-changed': "Le nouveau mot de passe a remplacé l'ancien.",
  'table-restored': 'La table des partitions a été restaurée.',
  'wiping-swap': "Effacement de l'ancien contenu de l'espace d'échange.",
  'headers-restored': 'Les en-têtes de {} ont été restaurés.',
  hibernated: 'Le système est en hibernation. La conversion attend le prochain redémarrage.',
  cloning: 'Copie du système dans le volume caché. Après une interruption, le même mot de passe la recommence.',
  'checking-clone': 'Vérification de la copie.',
  'other-kernel': "Le dernier démarrage n'a pas abouti, celui-ci utilise donc le noyau {}.",
  missing: 'La partition de {} est introuvable.',
  'left-plain': '{} a changé depuis la préparation et reste en clair.',
  askPassword: 'Saisissez le mot de passe de ce système :',
  askPim: 'Saisissez le PIM [par défaut] :',
  askStoredPim: 'Saisissez le PIM [enregistré] :',
  pretest: "Prétest de Coffer : rien n'est encore chiffré. Entrée seule saute le test.",
  newPassword: "Saisissez le nouveau mot de passe pour le tester. D'ici là, l'ancien fonctionne encore.",
  passed: "Le prétest a réussi. L'ordinateur sera inutilisable pendant le chiffrement.",
  askBegin: 'Tapez "begin" pour chiffrer, ou "undo" pour tout annuler. Entrée seule démarre le système :',
  askUndo: 'Tapez "undo" pour tout annuler. Entrée seule démarre le système :',
  askDecrypt: 'Tapez "begin" pour déchiffrer définitivement le système. Entrée seule le démarre tel quel :',
  askReencrypt: 'Tapez "begin" pour donner de nouvelles clés au système. Entrée seule y renonce :',
  noSuchAnswer: "Ce n'est pas une des réponses.",
  paused: 'En pause. Vous pouvez éteindre et reprendre plus tard, ou reprendre avec Entrée :',
  progress: 'Fait : {}  Vitesse : {}  Reste : {}',
  starting: 'Démarrage du système.',
  goOn: 'Appuyez sur Entrée pour continuer :',
};

const PHRASES = { en: ENGLISH, de: GERMAN, fr: FRENCH };

export type BootLanguage = keyof typeof PHRASES;

/** Chooses the language from the text of /etc/default/locale. It is English for any that the console cannot show. */
export function bootLanguageOf(settings: string): BootLanguage {
  const valueOf = (name: string): string | undefined =>
    new RegExp(`^${name}=["']?([a-zA-Z]+)`, 'm').exec(settings)?.[1];
  const language = valueOf('LC_ALL') ?? valueOf('LC_MESSAGES') ?? valueOf('LANG');
  return language === 'de' || language === 'fr' ? language : 'en';
}

/** Returns the phrase in that language, with `values` in its gaps. Any kind of space becomes an ordinary one. */
export function phraseIn(language: BootLanguage, phrase: Phrase, ...values: string[]): string {
  const remaining = [...values];
  return PHRASES[language][phrase].replaceAll('{}', () => remaining.shift() ?? '').replace(/\s/g, ' ');
}
