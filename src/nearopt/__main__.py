from nearopt.cli.main import main

raise SystemExit(main())
