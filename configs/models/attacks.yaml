# A server under attack: each hit raises the attack rate by 30%, up to a cap.
kind: attack
time: 1000 h
accidental: 0.00723/h
malicious: 0.00252/h
escalate: {factor: 1.3, cap: 0.05/h}
restart: 30 min
